import { expect, onTestFinished } from 'vitest';

export const poll = (read) => expect.poll(read, { timeout: 15_000, interval: 10 });
export const RESET = { id: expect.any(String), event: 'reset' };
export const UNAVAILABLE = { code: 'DROVER_UNAVAILABLE' };

export const dataOf = (entries) => entries.map(({ data, event }) => event ?? data);

/** The next `count` entries of a follower. */
export async function take(follower, count) {
  const entries = [];
  while (entries.length < count) entries.push((await follower.next()).value);
  return entries;
}

/** Appends the values together, and returns the entries that followers should get. */
export function appendAll(feed, topic, values) {
  return Promise.all(values.map(async (data) => ({ id: await feed.append(topic, data), data })));
}

/** Returns the function with which one test opens its feeds. Each is closed when the test ends. */
export function opener(openFeed) {
  return async (...args) => {
    const feed = await openFeed(...args);
    onTestFinished(() => feed.close());
    return feed;
  };
}
