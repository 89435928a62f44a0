import type { Socket } from 'node:net';

/**
 * Where node:http would close the socket after a reply, this makes it end only the sending half.
 * If Node stops calling `destroySoon`, the socket closes as it does on any node:http server.
 */
export function lingerOnClose(socket: Socket): void {
  socket.destroySoon = socket.end;
}

/**
 * Resumes a socket that was just handed to node:http. `resume` is emitted a tick late. If the bytes
 * that were put back have paused the socket by then, Node starts reading all the same, and ignores
 * later pauses. Repeating the `pause` event corrects that, and does no harm where it is not needed.
 */
export function resumeReading(socket: Socket): void {
  socket.once('resume', () => socket.isPaused() && socket.emit('pause')).resume();
}

/**
 * Frees Node's copies of a socket's two addresses, which take 150 bytes of every connection. Node
 * asks the kernel again if anyone reads them. If these members go away, only the saving is lost.
 */
export function forgetAddresses(socket: Socket & { _peername?: null; _sockname?: null }): void {
  socket._peername = null;
  socket._sockname = null;
}

/**
 * On Deno, a write of no bytes to a TLS socket never finishes, and node:http ends a reply of known
 * length with one. The connection would serve no further request.
 */
export function skipEmptyWrites(socket: Socket): void {
  const write = socket._write;
  socket._write = (chunk, encoding, done) =>
    chunk.length === 0 ? done() : write.call(socket, chunk, encoding, done);
}
