import { expect, it } from 'vitest';
import { collect, upTo } from './collect.js';

/** What every kind of topics does. `open` gives a fresh one. */
export function itBehavesAsTopics(open) {
  const poll = (read) => expect.poll(read, { timeout: 10_000 });

  it('delivers in order to the subscribers of a topic, with nothing awaited', async () => {
    const topics = await open();
    const [first, second, other] = [collect(), collect(), collect()];
    topics.subscribe('news', first.inbox);
    topics.subscribe('news', second.inbox);
    topics.subscribe('news.*', other.inbox);
    for (const index of upTo(500)) topics.publish('news', index);
    await poll(() => second.messages).toEqual(upTo(500));
    expect(first.messages).toEqual(upTo(500));
    expect(other.messages).toEqual([]);
  });

  it('keeps text, bytes and JSON values as they were', async () => {
    const topics = await open();
    const { inbox, messages } = collect();
    const values = ['', '42', '"é😀\0', '\ud800', 42, null, false, [1, { a: 'b' }]];
    values.push(Buffer.of(0, 255), Buffer.alloc(0), Uint8Array.of(1, 2));
    await topics.subscribe('ünï/__proto__', inbox);
    for (const value of values) await topics.publish('ünï/__proto__', value);
    await poll(() => messages).toStrictEqual(values);
  });

  it('counts a repeated subscription once, and stops at unsubscribe', async () => {
    const topics = await open();
    const { inbox, messages } = collect();
    for (const topic of ['a', 'a', 'b']) await topics.subscribe(topic, inbox);
    expect([topics.subscriberCount('a'), topics.subscriberCount()]).toEqual([1, 2]);
    topics.publish('a', 1);
    await poll(() => messages).toEqual([1]);
    topics.unsubscribe('a', inbox);
    topics.publish('a', 2);
    topics.publish('b', 3);
    await poll(() => messages).toEqual([1, 3]);
  });

  it('ends subscriptions with their inbox, and takes none from a closed one', async () => {
    const topics = await open();
    const { inbox } = collect();
    for (const topic of ['a', 'b', 'c']) topics.subscribe(topic, inbox);
    inbox.close();
    await topics.subscribe('d', inbox);
    expect(topics.subscriberCount()).toBe(0);
  });

  it('shows everyone a message before the answer to it, though a subscriber throws', async () => {
    const topics = await open();
    const thrower = collect(() => JSON.parse('{'));
    const answerer = collect((message) => message === 'ask' && topics.publish('t', 'answer'));
    const witness = collect();
    for (const { inbox } of [thrower, answerer, witness]) topics.subscribe('t', inbox);
    topics.publish('t', 'ask');
    await poll(() => witness.messages).toEqual(['ask', 'answer']);
  });

  it('refuses a topic that is not text and a subscriber that is not an inbox', async () => {
    const topics = await open();
    expect(() => topics.publish(undefined, 1)).toThrow(/A topic is a string/);
    expect(() => topics.subscribe(7, collect().inbox)).toThrow(/A topic is a string/);
    expect(() => topics.subscribe('t', () => {})).toThrow(/Only an inbox/);
  });

  it('fails after close, but only for a caller that awaits', async () => {
    const topics = await open();
    await topics.subscribe('t', collect().inbox);
    await topics.close();
    topics.publish('t', 1);
    topics.subscribe('t', collect().inbox);
    await expect(topics.publish('t', 1)).rejects.toMatchObject({ code: 'DROVER_UNAVAILABLE' });
    expect(topics.subscriberCount()).toBe(0);
  });
}
