import type { Store } from '../../stores/store.js';
import type { Listed, OwnerIndex } from '../core/owner-index.js';
import type { FamilyRecord, LoginEntry } from './record-shapes.js';

// Version 0.1 kept each user's logins in one list, with the older ones in pages.

type OldEntry = Omit<LoginEntry, keyof Listed>;
/** An entry, or the key of a page of them. */
type Item = OldEntry | string;

const LISTS = 'logins';
const PAGES = 'login-page';

/** Moves the live logins of such a list into the index, and then deletes the list. */
export async function adoptLoginList(store: Store, index: OwnerIndex<LoginEntry>, owner: string) {
  const items = (await store.get(LISTS, owner)) as Item[] | undefined;
  if (items === undefined) return;

  async function adopt(entry: OldEntry): Promise<void> {
    const record = (await store.get(entry.kind, entry.id)) as FamilyRecord | undefined;
    if (record) await index.keep(owner, { ...entry, key: entry.id, until: record.expiresAt });
  }
  const pages = items.filter((item) => typeof item === 'string');
  await Promise.all(items.filter((item) => typeof item !== 'string').map(adopt));
  for (const page of pages) {
    await Promise.all((((await store.get(PAGES, page)) ?? []) as OldEntry[]).map(adopt));
  }

  // An older process may have added to the list. It is then adopted again at the next read.
  if (!(await store.replace(LISTS, owner, items, []))) return;
  await store.delete(LISTS, owner);
  await Promise.all(pages.map(async (page) => store.delete(PAGES, page)));
}
