import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** A plain socket to a listener. `closed` gives all that was received, as Latin-1. */
export async function rawSocket(port, options = {}) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true, ...options });
  let received = '';
  let failure;
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  socket.on('error', (error) => {
    failure = error;
  });
  const closed = new Promise((resolve) => socket.on('close', () => resolve(received)));
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  return { socket, closed, received: () => received, failure: () => failure };
}

/** Sends bytes, and gives all that comes back before the server closes. */
export async function rawExchange(port, bytes) {
  const { socket, closed } = await rawSocket(port);
  socket.write(bytes, 'latin1');
  return closed;
}
