import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { GREETING, STALL } from '../fixtures.js';
import { listen, readBody, sendJson } from './listen.js';

export function json() {
  return listen(createServer((_request, response) => sendJson(response, GREETING)));
}

/** It has no router, and only splits the path: the floor for those that have one. */
export function routes() {
  return listen(
    createServer((request, response) => {
      const [, , , id, , item] = String(request.url).split('/');
      sendJson(response, { id, item });
    }),
  );
}

export function echo() {
  return listen(
    createServer((request, response) => {
      readBody(request, (text) => sendJson(response, JSON.parse(text)));
    }),
  );
}

export function events() {
  const streams = new Set();
  return listen(
    createServer((_request, response) => {
      streams.add(response.on('close', () => streams.delete(response)));
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    }),
  );
}

export function count() {
  return listen(
    createServer(async (request, response) => {
      // Like the client of a download, it first reads nothing.
      await sleep(STALL);
      let size = 0;
      for await (const chunk of request) size += chunk.length;
      sendJson(response, size);
    }),
  );
}
