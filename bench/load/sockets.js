// WebSocket load. Every message that comes back is checked.
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { percentile } from '../statistics.js';

const OPENED_AT_ONCE = 100;
const SILENCE_TIMEOUT = 10_000;

/** Opens connections in batches, so that the server's backlog never overflows. */
export async function openMany(count, open) {
  const opened = [];
  while (opened.length < count) {
    const length = Math.min(OPENED_AT_ONCE, count - opened.length);
    opened.push(...(await Promise.all(Array.from({ length }, open))));
  }
  return opened;
}

export async function openSocket(url) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  await once(socket, 'open');
  return socket;
}

/** Sends a message, waits until each receiver has it, and so on until the time is up. */
function converse(sender, receivers, seconds, tally) {
  const deadline = performance.now() + seconds * 1000;
  let number = 0;
  let message;
  let sentAt;
  let waiting;

  function send() {
    message = `${++number} `.padEnd(64, 'moo ');
    sentAt = performance.now();
    waiting = receivers.length;
    sender.send(message);
  }
  return new Promise((resolve, reject) => {
    const limit = seconds * 1000 + SILENCE_TIMEOUT;
    setTimeout(reject, limit, new Error('A message never arrived')).unref();
    function receive(data) {
      tally[data.toString() === message ? 'count' : 'failed'] += 1;
      if (--waiting > 0) return;
      const now = performance.now();
      tally.latencies.push(now - sentAt);
      if (now < deadline) return send();
      for (const receiver of receivers) receiver.off('message', receive);
      resolve();
    }
    for (const receiver of receivers) receiver.on('message', receive);
    send();
  });
}

async function tallied(conversations, seconds) {
  const tally = { count: 0, failed: 0, latencies: [] };
  await Promise.all(conversations.map((sockets) => converse(sockets[0], sockets, seconds, tally)));
  return { count: tally.count, failed: tally.failed, p99: percentile(tally.latencies, 0.99) };
}

export function echo({ sockets }, { seconds }) {
  const alone = sockets.map((socket) => [socket]);
  return tallied(alone, seconds);
}

/** It counts each delivery. */
export function broadcast({ sockets }, { seconds }) {
  return tallied([sockets], seconds);
}
