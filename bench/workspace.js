import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FILE } from './fixtures.js';

async function startRedis(folder, socket) {
  const args = ['--port', '0', '--unixsocket', socket, '--save', '', '--dir', folder];
  const redis = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  for await (const [data] of on(redis.stdout, 'data', { signal: AbortSignal.timeout(10_000) })) {
    if (/ready to accept/i.test(data)) break;
  }
  return redis;
}

/** Runs `work` with a scratch folder and, if it needs one, a Redis of its own. */
export async function withWorkspace({ needs }, work) {
  const folder = await mkdtemp(join(tmpdir(), 'drover-bench-'));
  const redisSocket = join(folder, 'redis.sock');
  let redis;
  try {
    await writeFile(join(folder, FILE.name), FILE.text);
    if (needs === 'redis-server') redis = await startRedis(folder, redisSocket);
    return await work({ folder, redisSocket });
  } finally {
    if (redis?.kill()) await once(redis, 'exit');
    await rm(folder, { recursive: true });
  }
}
