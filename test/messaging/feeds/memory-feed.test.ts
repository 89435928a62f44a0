import { AsyncLocalStorage } from 'node:async_hooks';
import { createFeed } from 'drover';
import { describe, expect, it } from 'vitest';
import { collect, upTo } from '../collect.js';
import { itBehavesAsFeed } from './feed-suite.js';
import { appendAll, dataOf, opener, poll, take } from './following.js';

describe('createFeed', () => {
  const open = opener(createFeed);
  itBehavesAsFeed(open);

  it('drops the oldest entries of any topic past maxBytes', async () => {
    const feed = await open({ maxBytes: 100_000 });
    const after = await feed.currentId();
    for (const index of upTo(100)) await feed.append(`t${index}`, 'x'.repeat(10_000));
    const firstOf = async (topic) => (await take(feed.follow(topic, { after }), 1))[0];
    expect(await firstOf('t0')).toMatchObject({ event: 'reset' });
    await feed.append('t0', 'new');
    expect(dataOf(await take(feed.follow('t0', { after }), 2))).toEqual(['reset', 'new']);
  });

  it('gives a follower everything although it no longer fits in what is read ahead', async () => {
    const feed = await open();
    const [quick, slow] = [feed.follow('t'), feed.follow('t')];
    const ids = (entries) => entries.map(({ id }) => id);
    const entries = await appendAll(feed, 't', Array(200).fill('x'.repeat(100_000)));
    expect(ids(await take(quick, 200))).toEqual(ids(entries));
    expect(ids(await take(slow, 200))).toEqual(ids(entries));
  });

  it('finds an entry among more changes than are listed', async () => {
    const feed = await open();
    const { inbox, messages } = collect();
    await feed.subscribe('t', inbox);
    for (const index of upTo(10_100)) feed.append(index === 50 ? 't' : 'other', index);
    await poll(() => dataOf(messages)).toEqual([50]);
  });

  it("delivers to an inbox in the inbox's async context, and not the appender's", async () => {
    const [feed, storage] = [await open(), new AsyncLocalStorage()];
    const seen = [];
    const { inbox } = storage.run('reader', () => collect(() => seen.push(storage.getStore())));
    await feed.subscribe('t', inbox);
    await storage.run('writer', () => feed.append('t', 1));
    await poll(() => seen).toEqual(['reader']);
  });
});
