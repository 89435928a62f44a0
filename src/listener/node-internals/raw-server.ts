import type { Server } from 'node:http';

/**
 * Deno closes each connection after its first reply unless the server is listening, and this one is
 * only ever handed its sockets. Node does not look.
 */
export function countAsListening(server: Server): void {
  Object.defineProperty(server, 'listening', { value: true });
}
