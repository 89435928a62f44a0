import type { Inbox, OwnedInbox } from '../inbox.js';
import type { FeedEntry } from './feed.js';
import type { Follower } from './follower.js';

type FeedInbox<Data> = Inbox<FeedEntry<Data>> & Partial<OwnedInbox<FeedEntry<Data>>>;

/** The followers that feed inboxes. Each gives its inbox one entry at a time, so none overflows. */
export class InboxFollowers<Data> {
  readonly #byInbox = new WeakMap<FeedInbox<Data>, Map<string, Follower<Data>>>();

  /** Returns the inbox's follower of the topic. `follow` is called if it has none yet. */
  add(topic: string, inbox: FeedInbox<Data>, follow: () => Follower<Data>): Follower<Data> {
    const followers = this.#followersOf(inbox);
    let follower = followers.get(topic);
    if (follower === undefined) {
      const own = follow();
      follower = own;
      followers.set(topic, own);
      pour(own, inbox, () => followers.get(topic) === own);
    }
    return follower;
  }

  remove(topic: string, inbox: FeedInbox<Data>): void {
    const followers = this.#byInbox.get(inbox);
    followers?.get(topic)?.end();
    followers?.delete(topic);
  }

  #followersOf(inbox: FeedInbox<Data>): Map<string, Follower<Data>> {
    const known = this.#byInbox.get(inbox);
    if (known) return known;
    const followers = new Map<string, Follower<Data>>();
    this.#byInbox.set(inbox, followers);
    inbox.onClose(() => {
      for (const follower of followers.values()) follower.end();
    });
    return followers;
  }
}

/** No async function, because one that is suspended would keep its last entry alive. */
function pour<Data>(follower: Follower<Data>, inbox: FeedInbox<Data>, isWanted: () => boolean) {
  function pull(): void {
    follower.next().then(deliver);
  }
  function deliver({ done, value }: IteratorResult<FeedEntry<Data>, undefined>): void {
    if (done || !isWanted()) return;
    inbox.send(value);
    if (inbox.busy) inbox.run?.(pull);
    else pull();
  }
  pull();
}
