import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { HOST } from '../fixtures.js';

/** Leads from a free loopback port to a Unix socket, and holds each answer back for `delay` ms. */
export async function startRelay(socket: string, delay: number) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect(socket);
    const close = () => {
      near.destroy();
      far.destroy();
    };
    for (const end of [near, far]) end.on('error', close).on('close', close);
    near.pipe(far);
    far.on('data', (data) => setTimeout(() => near.write(data), delay));
  });
  await once(server.listen(0, HOST), 'listening');
  return { port: (server.address() as AddressInfo).port, stop: () => void server.close() };
}
