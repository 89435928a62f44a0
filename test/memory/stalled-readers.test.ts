// Under the default limits, a reader that stalls is cut before what waits for it fills the heap.
import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { casesOf, useSmallHeap } from './small-heap.js';

const HANDSHAKE = [
  'connection: upgrade',
  'upgrade: websocket',
  'sec-websocket-version: 13',
  'sec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==',
  'sec-websocket-extensions: permessage-deflate',
];
const INBOXES = ['inbox', 'topic', 'websocket-topic', 'createInbox'];
const WRITERS = ['events', 'body', 'websocket', 'deflate', 'connect'];
const one = fc.constantFrom;

const server = useSmallHeap();

const generated = fc.oneof(
  fc.record({
    queue: one(...WRITERS),
    message: one('text', 'wide', 'bytes'),
    size: one(100, 3000, 40_000),
    burst: one(20, 1000),
  }),
  fc.record({
    queue: one(...INBOXES),
    message: one('text', 'wide', 'object', 'rows', 'entity'),
    size: one(40_000, 1e6),
    burst: one(1, 20),
  }),
);

const cases = [
  { queue: 'events', message: 'text', size: 20, burst: 10_000 },
  { queue: 'body', message: 'slice', size: 2000, burst: 1000 },
  { queue: 'websocket', message: 'text', size: 20, burst: 1 },
  { queue: 'deflate', message: 'text', size: 8, burst: 1000 },
  { queue: 'connect', message: 'text', size: 8, burst: 1000 },
  ...INBOXES.map((queue) => ({ queue, message: 'object', size: 40_000, burst: 10 })),
  ...casesOf(generated, 8),
];

it.each(cases)('a stalled reader is cut: %j', { timeout: 60_000 }, async (setup) => {
  const { port, hostname } = server.url('/');
  const socket = connect(Number(port), hostname).on('error', () => {});
  onTestFinished(() => socket.destroy());
  const lines = [
    `GET /stall/${setup.queue} HTTP/1.1`,
    'host: a',
    `x-case: ${JSON.stringify(setup)}`,
  ];
  if (/websocket|deflate/.test(setup.queue)) lines.push(...HANDSHAKE);
  socket.write(`${lines.join('\r\n')}\r\n\r\n`);
  // The flood has begun by the time that anything comes back. Nothing is ever read.
  await once(socket, 'readable');

  const { code } = await server.expectWell();
  expect(code).toBe(INBOXES.includes(setup.queue) ? 'DROVER_INBOX_FULL' : 'DROVER_SLOW_CLIENT');
});
