import { randomToken } from '../../random.js';
import type { Store } from '../../stores/store.js';
import { upsertRecord } from '../../stores/update.js';
import { Lists } from './lists.js';
import { ttlUntil } from './storage.js';

/** What every entry of an {@link OwnerIndex} has. */
export interface Listed {
  /** Unique for its owner. Entries are read in the order of their keys. */
  readonly key: string;
  /** When the entry expires, or `NEVER`. */
  readonly until: number;
}

/** Lists what belongs to each user, such as logins. An entry is a hint, and may outlive its record. */
export interface OwnerIndex<T extends Listed> {
  /** Adds the entry, or makes the one with its key last until `entry.until` at least. */
  keep(owner: string, entry: T): Promise<void>;
  remove(owner: string, key: string): Promise<void>;
  pages(owner: string): AsyncIterable<readonly T[]>;
}

const PAGE_SIZE = 250;
/** Without `scan`, all of an owner's entries are one record, which must not grow for ever. */
const MAX_LIST_LENGTH = 12_000;
const TICKS_PER_MILLISECOND = 1000;

let lastTick = 0;

/** A random key that sorts before those made earlier, so that an index reads newest first. */
export function newestFirstKey(): string {
  lastTick = Math.max(lastTick + 1, Date.now() * TICKS_PER_MILLISECOND);
  return (Number.MAX_SAFE_INTEGER - lastTick).toString(36).padStart(11, '0') + randomToken(16);
}

/** `onDropped` is called with the entries that a store without `scan` has no more room for. */
export function ownerIndex<T extends Listed>(
  store: Store,
  kind: string,
  onDropped?: (owner: string, entries: readonly T[]) => Promise<unknown>,
): OwnerIndex<T> {
  const lists = new Lists<T>(store, `${kind}-list`);
  const scan = store.scan?.bind(store);
  if (!scan) return indexInLists(lists, onDropped);

  async function keep(owner: string, entry: T): Promise<void> {
    const [key, ttl] = [`${owner} ${entry.key}`, ttlUntil(entry.until)];
    await upsertRecord<T>(store, [kind, key], (current = entry) => longer(current, entry), ttl);
  }

  return {
    keep,

    async remove(owner, key) {
      await store.delete(kind, `${owner} ${key}`);
    },

    async *pages(owner) {
      // The program's own store may have had no `scan` when these were written.
      const listed = await lists.read(owner);
      await Promise.all(listed.filter(isLive).map((entry) => keep(owner, entry)));
      if (listed.length > 0) await lists.remove(owner);

      let after: string | undefined;
      do {
        const page = await scan(kind, { prefix: `${owner} `, after, limit: PAGE_SIZE });
        yield page.map(({ value }) => value as T);
        after = page[PAGE_SIZE - 1]?.key;
      } while (after !== undefined);
    },
  };
}

function indexInLists<T extends Listed>(
  lists: Lists<T>,
  onDropped: ((owner: string, entries: readonly T[]) => Promise<unknown>) | undefined,
): OwnerIndex<T> {
  return {
    async keep(owner, entry) {
      let dropped: readonly T[] = [];
      await lists.change(owner, (entries) => {
        const current = entries.find(({ key }) => key === entry.key);
        const others = entries.filter((other) => other !== current && isLive(other));
        const all = [longer(current ?? entry, entry), ...others];
        // The oldest entries may be the ones that last longest, so those that expire first go.
        if (all.length > MAX_LIST_LENGTH) all.sort((a, b) => b.until - a.until);
        dropped = all.splice(MAX_LIST_LENGTH);
        return all;
      });
      if (dropped.length > 0) await onDropped?.(owner, dropped);
    },

    remove: (owner, key) =>
      lists.change(owner, (entries) => entries.filter((entry) => entry.key !== key)),

    async *pages(owner) {
      const live = (await lists.read(owner)).filter(isLive);
      live.sort((a, b) => (a.key < b.key ? -1 : 1));
      while (live.length > 0) yield live.splice(0, PAGE_SIZE);
    },
  };
}

function longer<T extends Listed>(current: T, { until }: T): T {
  return current.until >= until ? current : { ...current, until };
}

function isLive({ until }: Listed): boolean {
  return until > Date.now();
}
