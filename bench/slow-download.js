// Serves a 1 GB file to a slow client and reports how much memory that adds to the server.
//
//   npm run build && node bench/slow-download.js [megabytes per second]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, truncate, writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { route, startClear, staticDir } from 'drover';

const MB = 1024 * 1024;
const FILE_SIZE = 1024 * MB;
const MAX_ADDED = 50 * MB;
/** The client first reads nothing for this long: a server without backpressure fills up now. */
const STALL = 3000;

async function serve(root) {
  const routes = [route('/[...]', staticDir(root))];
  const { url } = await startClear({ port: 0, host: '127.0.0.1', routes });
  // The kernel keeps the peak, so none is missed between samples.
  process.on('message', () => {
    process.send({ now: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 });
  });
  process.on('disconnect', () => process.exit());
  process.send(url);
}

async function download(url, { stall, bytesPerSecond }) {
  const [response] = await once(get(url), 'response');
  await sleep(stall);
  const start = performance.now();
  let received = 0;
  for await (const chunk of response) {
    received += chunk.length;
    const ahead = (received / bytesPerSecond) * 1000 - (performance.now() - start);
    if (ahead > 5) await sleep(ahead);
  }
  return received;
}

async function memoryOf(server) {
  server.send('memory');
  const [memory] = await once(server, 'message');
  return memory;
}

async function measure(root, rate) {
  await writeFile(join(root, 'small.txt'), 'small');
  await writeFile(join(root, 'large.bin'), '');
  await truncate(join(root, 'large.bin'), FILE_SIZE);

  const server = fork(new URL(import.meta.url), ['serve', root]);
  try {
    const [url] = await once(server, 'message');
    const bytesPerSecond = rate * MB;
    await download(`${url}/small.txt`, { stall: 0, bytesPerSecond });
    const before = await memoryOf(server);
    const received = await download(`${url}/large.bin`, { stall: STALL, bytesPerSecond });
    const added = (await memoryOf(server)).peak - before.now;

    console.log(`Received ${received / MB} MB at ${rate} MB/s, after a stall of ${STALL} ms`);
    console.log(`Added RSS: ${(added / MB).toFixed(1)} MB (limit ${MAX_ADDED / MB} MB)`);
    if (received !== FILE_SIZE || added >= MAX_ADDED) process.exitCode = 1;
  } finally {
    server.kill();
  }
}

const [argument = '50', servedRoot] = process.argv.slice(2);
if (argument === 'serve') {
  await serve(servedRoot);
} else {
  if (!(Number(argument) > 0)) throw new Error('The rate must be a number of megabytes per second');
  const root = await mkdtemp(join(tmpdir(), 'drover-download-'));
  await measure(root, Number(argument)).finally(() => rm(root, { recursive: true }));
}
