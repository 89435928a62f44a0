import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { HOST } from './fixtures.js';
import { onServerCore } from './machine.js';

const MAIN = fileURLToPath(new URL('./servers/main.js', import.meta.url));
const ANSWER_TIMEOUT = 120_000;
const MAX_KEPT_OUTPUT = 4000;

/**
 * Starts `app`, which is "<file in servers/>.<export>", in a process of its own. Its output is
 * shown only if it fails.
 */
export async function startServer({ name, app, flags = [], settings }, workspace) {
  const args = [...app.split('.'), JSON.stringify({ ...workspace, ...settings })];
  const [program, ...rest] = onServerCore([
    process.execPath,
    '--expose-gc',
    ...flags,
    MAIN,
    ...args,
  ]);
  const child = spawn(program, rest, {
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  let output = '';
  child.stderr.on('data', (data) => {
    output = `${output}${data}`.slice(-MAX_KEPT_OUTPUT);
  });
  const exited = once(child, 'exit');
  const died = once(child, 'close').then(() => new Error(`${name} ended:\n${output}`));

  async function answer() {
    const message = once(child, 'message', { signal: AbortSignal.timeout(ANSWER_TIMEOUT) });
    const result = await Promise.race([message, died]);
    if (result instanceof Error) throw result;
    return result[0];
  }
  async function stop() {
    if (child.connected) child.disconnect();
    const timer = setTimeout(() => child.kill('SIGKILL'), 5000);
    await exited;
    clearTimeout(timer);
  }

  const port = await answer().catch((error) => stop().then(() => Promise.reject(error)));
  return {
    name,
    url: `http://${HOST}:${port}`,
    stop,
    /** CPU time and memory so far; with `collect`, after a garbage collection. */
    usage({ collect = false } = {}) {
      child.send({ collect }, () => {});
      return answer();
    },
  };
}

/** Runs `work` with the servers started, and stops them whatever happens. */
export async function withServers(specs, workspace, work) {
  const servers = [];
  try {
    for (const spec of specs) servers.push(await startServer(spec, workspace));
    return await work(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
