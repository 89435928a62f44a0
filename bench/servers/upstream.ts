import { fork } from 'node:child_process';
import { once } from 'node:events';
import { HOST } from '../fixtures.js';

/**
 * Starts another server for a proxy to talk to, and returns its URL. It has a process of its own, so
 * its CPU time and memory are not counted as the proxy's, and it ends with the proxy.
 */
export async function startUpstream(app: string, settings: object): Promise<string> {
  const args = [...app.split('.'), JSON.stringify(settings)];
  const [port] = await once(fork(new URL('./run-server.js', import.meta.url), args), 'message');
  return `http://${HOST}:${port}`;
}
