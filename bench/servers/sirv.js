import { createServer } from 'node:http';
import sirv from 'sirv';
import { listen } from './listen.js';

export function files({ folder }) {
  return listen(createServer(sirv(folder, { etag: true })));
}
