import { expect, it, onTestFinished } from 'vitest';
import { startRelay } from '../../support/relay.js';
import { collect, upTo } from '../collect.js';
import { appendAll, dataOf, poll, take, UNAVAILABLE } from './following.js';

/**
 * What a feed on a server does besides. `openPeer(options, port?)` opens one more process's view of
 * the present test's feed. `wire` has patterns for the requests that commit, read and notify.
 */
export function itSharesAFeed(server, openPeer, wire) {
  /** A feed behind a relay, and another beside it. */
  async function openRelayed(options) {
    const relay = await startRelay(server().port);
    const errors = [];
    const feed = await openPeer({ onError: (error) => errors.push(error), ...options }, relay.port);
    return { relay, errors, feed, peer: await openPeer() };
  }

  it('shows every process the same order, with several appending at once', async () => {
    const feeds = await Promise.all(upTo(3).map(() => openPeer()));
    const after = await feeds[0].currentId();
    const views = feeds.map((feed) => take(feed.follow('t', { after }), 300));
    async function write(feed, writer) {
      for (const index of upTo(100)) await feed.append('t', [writer, index]);
    }
    await Promise.all(feeds.map(write));
    const [first, ...others] = await Promise.all(views);
    expect(others).toEqual([first, first]);
    for (const writer of upTo(3)) {
      const own = dataOf(first).filter(([from]) => from === writer);
      expect(own.map(([, index]) => index)).toEqual(upTo(100));
    }
  });

  it('reads a new entry once for a thousand followers, who hold no connections', async () => {
    const { relay, feed, peer } = await openRelayed();
    const readers = upTo(1000).map(() => collect());
    await Promise.all(readers.map(({ inbox }) => feed.subscribe('t', inbox)));
    await peer.append('t', 'the-only-entry');
    await poll(() => readers.every(({ messages }) => messages.length === 1)).toBe(true);
    expect(relay.answers().match(/the-only-entry/g)).toHaveLength(1);
    expect(relay.connections()).toBeLessThanOrEqual(2);
  });

  it('is told of an append, and does not only poll', async () => {
    const { relay, feed, peer } = await openRelayed();
    await feed.subscribe('told', collect().inbox);
    await poll(() => peer.append('told', 1).then(relay.answers)).toMatch(wire.notice);
  });

  it.each(['loseAnswer', 'loseRequest'])('never stores twice or in secret: %s', async (fault) => {
    const { relay, feed, peer } = await openRelayed({ timeout: 1500 });
    const after = await feed.append('t', 'before');
    relay[fault](wire.commit);
    const id = await feed.append('t', 'during').catch(() => undefined);
    if (fault === 'loseAnswer') expect(id).toBeDefined();
    await peer.append('t', 'after');
    const expected = id ? ['during', 'after'] : ['after'];
    expect(dataOf(await take(peer.follow('t', { after }), expected.length))).toEqual(expected);
  });

  it.each([
    ['cut', (relay) => relay.cut(700)],
    ['silent', (relay) => relay.goSilent()],
  ])('misses nothing while its connections are %s', async (fault, strike) => {
    const { relay, errors, feed, peer } = await openRelayed({ timeout: 400 });
    const follower = feed.follow('t');
    const after = await feed.append('t', 'before');
    await take(follower, 1);
    strike(relay);
    const newcomer = feed.follow('t', { after });
    const entries = await appendAll(peer, 't', upTo(20));
    const reading = Promise.all([take(follower, 20), take(newcomer, 20)]);
    await poll(() => errors).toMatchObject([UNAVAILABLE]);
    // A Redis client keeps a silent connection until its own `socketTimeout`, or the kernel's.
    if (fault === 'silent' && wire.keepsSilentConnection) relay.cut();
    expect(await reading).toEqual([entries, entries]);
    expect(errors).toHaveLength(1);
  });

  it.each([
    ['down', () => server().kill(), () => server().restart()],
    ['frozen', () => server().signal('SIGSTOP'), () => server().signal('SIGCONT')],
  ])('drops an append that failed while the server was %s', async (_, leave, comeBack) => {
    const feed = await openPeer({ timeout: 600, onError() {} });
    const follower = feed.follow('t');
    await feed.append('t', 'before');
    onTestFinished(() => server().signal('SIGCONT'));
    await leave();
    const failure = await feed.append('t', 'refused').catch((error) => error);
    await comeBack();
    expect(failure).toMatchObject(UNAVAILABLE);
    await poll(() => feed.append('t', 'after')).toEqual(expect.any(String));
    expect(dataOf(await take(follower, 2))).toEqual(['before', 'after']);
  });
}
