// Each generator loads one server, and gives { count, failed, p99 }, with p99 in milliseconds.
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import runAutocannon from 'autocannon';
import { percentile } from '../statistics.js';

const run = promisify(execFile);
const WRK_SCRIPT = fileURLToPath(new URL('./wrk.lua', import.meta.url));
const STREAMS_PER_CONNECTION = 10;

/** It runs for `seconds`, or for `amount` requests. */
export async function autocannon({ url, method, headers, body }, options) {
  const { seconds, amount, connections } = options;
  const length = amount ? { amount } : { duration: seconds };
  const result = await runAutocannon({ url, method, headers, body, connections, ...length });
  return { count: result['2xx'], failed: result.errors + result.non2xx, p99: result.latency.p99 };
}

export async function wrk({ url, method, headers = {}, body = '' }, { seconds, connections }) {
  const { stdout } = await run('wrk', [
    ...['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', '-s', WRK_SCRIPT],
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    ...[url, '--', method, body],
  ]);
  return JSON.parse(stdout.slice(stdout.lastIndexOf('{')));
}

export async function h2load({ url }, { seconds, connections, folder }) {
  const log = join(folder, `h2load-${new URL(url).port}-${Date.now()}.log`);
  const clients = Math.ceil(connections / STREAMS_PER_CONNECTION);
  const { stdout } = await run('h2load', [
    ...[`-c${clients}`, `-m${STREAMS_PER_CONNECTION}`, `-D${seconds}`, `--log-file=${log}`, url],
  ]);
  const [, count, failed] = /(\d+) succeeded, (\d+) failed/.exec(stdout).map(Number);
  const lines = (await readFile(log, 'utf8')).trim().split('\n');
  const latencies = lines.map((line) => line.split('\t')[2] / 1000);
  return { count, failed, p99: percentile(latencies, 0.99) };
}
