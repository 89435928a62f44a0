import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { createInbox } from 'drover';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Queue } from '../../src/messaging/queue.js';
import { forAll } from '../support/property.js';
import { collect, never, upTo } from './collect.js';

describe('an inbox', () => {
  it('runs async callbacks one at a time, in arrival order', async () => {
    const log = [];
    const { inbox } = collect(async (message) => {
      log.push(`start ${message}`);
      await turn();
      log.push(`end ${message}`);
    });
    inbox.send('a');
    inbox.run(() => log.push('task'));
    inbox.send('b');
    await expect.poll(() => log).toEqual(['start a', 'end a', 'task', 'start b', 'end b']);
  });

  it('finishes a callback before delivering what it sent to itself', () => {
    const log = [];
    const { inbox } = collect((message) => {
      if (message === 1) inbox.send(2);
      log.push(message);
    });
    inbox.send(1);
    expect(log).toEqual([1, 2]);
  });

  it('takes a burst of any size when its owner is synchronous', () => {
    const { inbox, messages } = collect();
    for (const index of upTo(50_000)) inbox.send(index);
    expect(messages).toEqual(upTo(50_000));
  });

  it('queues undefined and null like any message', async () => {
    const { inbox, messages } = collect(() => turn());
    for (const message of [1, undefined, null, 2]) inbox.send(message);
    await expect.poll(() => messages).toEqual([1, undefined, null, 2]);
  });

  it.each([
    ['messages', { maxMessages: 2 }, {}],
    ['text', { maxBytes: 8 }, 'four'],
    ['bytes', { maxBytes: 8 }, new Uint8Array(4)],
  ])('closes and tells its owner when too much waits, counting %s', (_, limits, message) => {
    const { inbox, errors } = collect(never, limits);
    expect(upTo(5).map(() => inbox.send(message))).toEqual([true, true, true, false, false]);
    expect(inbox.closed).toBe(true);
    expect(errors).toMatchObject([{ code: 'DROVER_INBOX_FULL' }]);
  });

  const text = () => 'a'.repeat(4000);
  it.each([
    ['an object', () => ({ note: { text: text() } })],
    ['a list', () => Array(300).fill(0)],
    ['a Map', () => new Map([[1, text()]])],
    ['bytes in an object', () => ({ bytes: new ArrayBuffer(4000) })],
    ['an object with a cycle', () => ((self) => Object.assign(self, { self }))({ text: text() })],
  ])('counts what %s holds', (_, make) => {
    const { inbox } = collect(never, { maxBytes: 8000 });
    expect(upTo(4).map(() => inbox.send(make()))).toEqual([true, true, true, false]);
  });

  it('counts a large object once, however many waiting messages share it', () => {
    const { inbox } = collect(never, { maxBytes: 8000 });
    const room = { text: text() };
    expect(upTo(20).map((id) => inbox.send({ id, room }))).not.toContain(false);
  });

  it('frees what an object weighed when it came, though it has changed since', () => {
    const sendNext = () => {
      const message = { text: text() };
      inbox.send(message);
      message.text = '';
    };
    const { inbox, messages } = collect(() => messages.length < 99 && sendNext(), {
      maxBytes: 8000,
    });
    inbox.send('first');
    expect(messages).toHaveLength(99);
  });

  it('frees room as it delivers', async () => {
    const { inbox, messages } = collect(() => messages.length < 99 && inbox.send('four'), {
      maxMessages: 2,
      maxBytes: 8,
    });
    inbox.send('four');
    expect(messages).toHaveLength(99);
  });

  it.each([
    ['throws', (error) => JSON.parse(error)],
    ['rejects', async (error) => JSON.parse(error)],
  ])('keeps the error from the sender when the owner %s', async (_, react) => {
    const { inbox, messages, errors } = collect(react);
    inbox.send('{');
    inbox.send('1');
    await expect.poll(() => errors).toEqual([expect.any(SyntaxError)]);
    expect(messages).toEqual(['{']);
  });

  it('drops waiting messages on close, but runs tasks after the current callback', async () => {
    const { inbox, messages } = collect(() => turn());
    inbox.send('running');
    inbox.send('dropped');
    inbox.run(() => messages.push('before'));
    inbox.close();
    inbox.run(() => messages.push('after'));
    expect(messages).toEqual(['running']);
    await expect.poll(() => messages).toEqual(['running', 'before', 'after']);
  });

  it('calls each close listener once, even a late one or one after a thrower', () => {
    const { inbox, errors } = collect();
    const listener = vi.fn();
    inbox.onClose(() => JSON.parse('{'));
    inbox.onClose(listener);
    inbox.close();
    inbox.close();
    inbox.onClose(listener);
    expect(listener).toHaveBeenCalledTimes(2);
    expect(errors).toEqual([expect.any(SyntaxError)]);
  });

  it('lets the event loop turn while it keeps sending to itself', async () => {
    const { inbox, messages } = collect(() => inbox.send('again'));
    inbox.send('go');
    await turn();
    inbox.close();
    expect(messages.length).toBeGreaterThan(1000);
  });

  it('passes a message down a chain longer than the stack', async () => {
    const last = collect();
    let head = last.inbox;
    for (const _ of upTo(20_000)) {
      const next = head;
      head = collect((message) => next.send(message)).inbox;
    }
    head.send('baton');
    await expect.poll(() => last.messages, { timeout: 10_000 }).toEqual(['baton']);
  });

  it('refuses a bad owner or limit', () => {
    expect(() => createInbox({ receive() {} })).toThrow(/fail function/);
    expect(() => collect(never, { maxMessages: 0 })).toThrow(/maxMessages/);
  });
});

it('a queue behaves as an array does', () => {
  forAll([fc.array(fc.option(fc.integer()), { size: 'medium' })], (steps) => {
    const queue = new Queue();
    const model = [];
    for (const step of steps) {
      if (step === null) expect(queue.shift()).toBe(model.shift());
      else for (const target of [queue, model]) target.push(step);
      expect(queue.length).toBe(model.length);
    }
  });
});

it('tells its owner of an async onClose listener that fails', async () => {
  const [fail, error] = [vi.fn(), new Error('Could not release')];
  const inbox = createInbox({ receive() {}, fail });
  inbox.onClose(() => Promise.reject(error));
  inbox.close();
  inbox.onClose(() => Promise.reject(error));
  await expect.poll(() => fail.mock.calls).toEqual([[error], [error]]);
});

it('runs its receiver in the async context in which it was made', () => {
  const storage = new AsyncLocalStorage();
  const seen = [];
  const { inbox } = storage.run('owner', () => collect(() => seen.push(storage.getStore())));
  storage.run('sender', () => inbox.send('hello'));
  expect(seen).toEqual(['owner']);
});
