import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { gate } from '../../support/gate.js';
import { collect, upTo } from '../collect.js';
import { appendAll, dataOf, poll, RESET, take, UNAVAILABLE } from './following.js';

/** What every kind of feed does. `open(options)` gives a feed that shares nothing with another. */
export function itBehavesAsFeed(open) {
  it('starts now, and gives its topic in the order of the calls, with their ids', async () => {
    const feed = await open();
    await feed.append('t', 'earlier');
    const [first, second] = [feed.follow('t'), feed.follow('t', { after: '' })];
    feed.append('other', 'elsewhere');
    const entries = await appendAll(feed, 't', upTo(600));
    expect(await take(first, 600)).toStrictEqual(entries);
    expect(await take(second, 600)).toStrictEqual(entries);
    expect(new Set(entries.map(({ id }) => id)).size).toBe(600);
  });

  it('starts each follower at its own now', async () => {
    const feed = await open();
    const followers = [];
    for (const index of upTo(5)) {
      followers.push(feed.follow('t'));
      await feed.append('t', index);
    }
    const firsts = await Promise.all(followers.map((follower) => take(follower, 1)));
    expect(dataOf(firsts.flat())).toEqual(upTo(5));
  });

  it('goes on after any id, and then gives what is new', async () => {
    const feed = await open();
    const entries = await appendAll(feed, 't', upTo(1100));
    const places = [0, 98, 99, 1098, 1099];
    const followers = places.map((place) => feed.follow('t', { after: entries[place].id }));
    const got = Promise.all(places.map((place, at) => take(followers[at], 1100 - place)));
    entries.push(...(await appendAll(feed, 't', ['new'])));
    expect(await got).toEqual(places.map((place) => entries.slice(place + 1)));
  });

  it('goes on from currentId, also on a topic that had no entries', async () => {
    const feed = await open();
    await feed.append('old', 'before');
    const after = await feed.currentId();
    for (const topic of ['old', 'new']) {
      const entries = await appendAll(feed, topic, [1, 2]);
      expect(await take(feed.follow(topic, { after }), 2)).toEqual(entries);
    }
  });

  it('keeps text, bytes and JSON values as they were, under any topic', async () => {
    const feed = await open();
    const values = ['', '42', '#', `"é😀\0'\\`, '\ud800', 42, null, false, [1, { a: 'b' }]];
    values.push(Buffer.of(0, 255), Buffer.alloc(0), Uint8Array.of(1, 2), 'x'.repeat(1_000_000));
    const long = 'é'.repeat(9000);
    const topics = ['', `ü\0\n'\\"{a}$1`, '\ud800', '\ud801', `${long}a`, `${long}b`];
    const followers = topics.map((topic) => feed.follow(topic));
    await Promise.all(topics.map((topic) => feed.append(topic, topic)));
    expect(dataOf((await Promise.all(followers.map((each) => take(each, 1)))).flat())).toEqual(
      topics,
    );
    await appendAll(feed, '', values);
    expect(dataOf(await take(followers[0], values.length))).toStrictEqual(values);
  });

  it('catches up on more topics than fit in one answer', async () => {
    const feed = await open();
    const after = await feed.currentId();
    const topics = upTo(30).map(String);
    const ids = await Promise.all(topics.map((topic) => feed.append(topic, topic.repeat(1e5))));
    const firsts = await Promise.all(topics.map((topic) => take(feed.follow(topic, { after }), 1)));
    expect(firsts.map(([{ id }]) => id)).toEqual(ids);
  });

  it('stores a copy of what it is given', async () => {
    const feed = await open();
    const follower = feed.follow('t');
    const change = { title: 'as appended' };
    feed.append('t', change);
    change.title = 'changed later';
    expect(dataOf(await take(follower, 1))).toEqual([{ title: 'as appended' }]);
  });

  it('resets only a reader that has missed something, and then gives what is kept', async () => {
    const feed = await open({ keep: { count: 3 } });
    const [other] = await appendAll(feed, 'other', ['stays', 'stays too']);
    const entries = await appendAll(feed, 't', upTo(10));
    const kept = entries.slice(7);
    expect(await take(feed.follow('t', { after: entries[6].id }), 3)).toEqual(kept);
    const [reset, ...rest] = await take(feed.follow('t', { after: entries[5].id }), 4);
    expect([reset, ...rest]).toStrictEqual([RESET, ...kept]);
    expect(await take(feed.follow('t', { after: reset.id }), 3)).toEqual(kept);
    expect(dataOf(await take(feed.follow('other', { after: other.id }), 1))).toEqual(['stays too']);
  });

  it('resets a follower that has fallen behind what is kept', async () => {
    const feed = await open({ keep: { count: 3 } });
    const follower = feed.follow('t');
    await feed.append('t', 'first');
    await take(follower, 1);
    await appendAll(feed, 't', upTo(10));
    expect(dataOf(await take(follower, 4))).toEqual(['reset', 7, 8, 9]);
  });

  it('resets a reader whose id is of another feed, of another topic, or no id at all', async () => {
    const [feed, stranger] = [await open(), await open()];
    await feed.append('t', 'kept');
    const ours = await feed.currentId();
    const ids = [await stranger.append('t', 1), await stranger.currentId()];
    ids.push(await feed.append('other', 1), `${ours}0`, `${ours}.5`, '0', '9'.repeat(30), '-');
    ids.push(`'; DROP TABLE x; --`, 'é\0', 'x'.repeat(20_000));
    for (const after of ids) {
      expect(dataOf(await take(feed.follow('t', { after }), 2))).toEqual(['reset', 'kept']);
    }
    const follower = feed.follow('empty', { after: 'unknown' });
    const [reset] = await take(follower, 1);
    await feed.append('empty', 'new');
    expect(dataOf(await take(follower, 1))).toEqual(['new']);
    expect(dataOf(await take(feed.follow('empty', { after: reset.id }), 1))).toEqual(['new']);
  });

  it('removes old entries, and does not reset a follower whose topic was only quiet', async () => {
    const feed = await open({ keep: { age: 1000 } });
    const quiet = feed.follow('quiet');
    await feed.append('quiet', 'first');
    await take(quiet, 1);
    const next = take(quiet, 1);
    const [oldest] = await appendAll(feed, 't', ['a', 'b']);
    async function firstAfterOldest() {
      const follower = feed.follow('t', { after: oldest.id });
      return take(follower, 1).finally(() => follower.return());
    }
    await poll(firstAfterOldest).toEqual([RESET]);
    await feed.append('quiet', 'second');
    expect(dataOf(await next)).toEqual(['second']);
  });

  it('agrees with a list for each topic, whatever is appended, followed and read', async () => {
    const feed = await open();
    const topic = fc.nat(2);
    const step = fc.oneof(
      fc.record({ append: fc.integer({ min: 1, max: 5 }), topic }),
      fc.record({ follow: fc.option(fc.nat()), topic }),
      fc.record({ read: fc.nat() }),
    );
    const runs = fc.sample(fc.array(step, { minLength: 40, maxLength: 40 }), {
      seed: 30,
      numRuns: 12,
    });
    async function play(steps, run) {
      const [lists, readers] = [[[], [], []], []];
      async function catchUp(reader) {
        const expected = reader.list.slice(reader.at);
        reader.at += expected.length;
        expect(await take(reader.follower, expected.length)).toEqual(expected);
      }
      for (const { append, follow, read, topic } of steps) {
        const [name, list] = [`${run}:${topic}`, lists[topic]];
        if (append) list.push(...(await appendAll(feed, name, upTo(append))));
        else if (read !== undefined) await (readers[0] && catchUp(readers[read % readers.length]));
        else {
          const from = follow === null ? undefined : list[follow % list.length];
          const at = from ? list.indexOf(from) + 1 : list.length;
          readers.push({ list, at, follower: feed.follow(name, { after: from?.id }) });
        }
      }
      await Promise.all(readers.map(catchUp));
    }
    await Promise.all(runs.map(play));
  });

  it('answers calls of next() that overlap, in order', async () => {
    const feed = await open();
    const follower = feed.follow('t');
    const results = Promise.all(upTo(3).map(() => follower.next()));
    await appendAll(feed, 't', upTo(3));
    expect((await results).map(({ value }) => value.data)).toEqual(upTo(3));
  });

  it('ends a waiting follower at its signal, at return() and at close()', async () => {
    const feed = await open();
    const [controller, lasting] = [new AbortController(), new AbortController()];
    const signals = [controller.signal, lasting.signal, undefined, AbortSignal.abort()];
    const followers = signals.map((signal) => feed.follow('t', { signal }));
    const waits = followers.map((follower) => follower.next());
    await feed.currentId();
    controller.abort();
    followers[1].return();
    for (const at of [0, 1, 3]) expect((await waits[at]).done).toBe(true);
    expect(getEventListeners(lasting.signal, 'abort')).toEqual([]);

    const unawaited = feed.append('other', 'last');
    await feed.close();
    expect(await unawaited).toEqual(expect.any(String));
    expect((await waits[2]).done).toBe(true);
    expect((await feed.follow('t').next()).done).toBe(true);
    for (const call of [
      feed.append('t', 1),
      feed.currentId(),
      feed.subscribe('t', collect().inbox),
    ]) {
      await expect(call).rejects.toMatchObject(UNAVAILABLE);
    }
  });

  it('gives a busy inbox a long past without overflowing it', async () => {
    const feed = await open();
    const [first, ...rest] = await appendAll(feed, 't', upTo(300));
    const { open: release, opened } = gate();
    const { inbox, messages, errors } = collect(() => opened, { maxMessages: 1 });
    await feed.subscribe('t', inbox, { after: first.id });
    await poll(() => messages).toHaveLength(1);
    rest.push(...(await appendAll(feed, 't', ['new'])));
    release();
    await poll(() => messages).toEqual(rest);
    expect(errors).toEqual([]);
  });

  it('counts a repeated subscription once, and stops at unsubscribe', async () => {
    const feed = await open();
    const { inbox, messages } = collect();
    for (const topic of ['a', 'a', 'b']) await feed.subscribe(topic, inbox);
    await feed.append('a', 1);
    await poll(() => dataOf(messages)).toEqual([1]);
    feed.unsubscribe('a', inbox);
    await feed.append('a', 2);
    await feed.append('b', 3);
    await poll(() => dataOf(messages)).toEqual([1, 3]);
  });

  it('refuses what it cannot store, and reports it if nobody awaits', async () => {
    const errors = [];
    const feed = await open({ onError: (error) => errors.push(error.code) });
    feed.append('t', undefined);
    await expect(feed.append('t', { at: new Date() })).rejects.toThrow(/Date at "at"/);
    await expect(feed.append('t', 'é'.repeat(600_000))).rejects.toThrow(/may take 1048576 bytes/);
    expect(errors).toEqual(Array(3).fill('DROVER_INVALID_ARGUMENT'));
    expect(() => feed.append(7, 1)).toThrow(/A topic is a string/);
    expect(() => feed.append('t', 1, { client: {} })).toThrow(/"client" must be/);
    expect(() => feed.follow('t', { after: 7 })).toThrow(/"after" must be a string/);
    expect(() => feed.subscribe('t', () => {})).toThrow(/Only an inbox/);
    await expect(open({ keep: { count: 0 } })).rejects.toThrow(/"keep.count" must be/);
  });
}
