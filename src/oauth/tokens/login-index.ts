import { DroverError } from '../../errors.js';
import { randomToken } from '../../random.js';
import { changeUserList, readUserList, userKey } from '../core/user-lists.js';
import type { Engine } from '../engine/engine.js';
import { FAMILY_MARGIN, type Grant, NEVER } from './record-shapes.js';

// Each user has a list of their logins, oldest first. Only the newest entries are in the list
// itself. The rest are in pages, which never change, so a new login rewrites little.

/** An entry only points at a record. The login is live for as long as that record exists. */
export interface LoginEntry
  extends Pick<
    Grant,
    'client' | 'clientStamp' | 'userStamp' | 'userSubject' | 'scope' | 'deviceId'
  > {
  /** The key of a family, or of a lone access token. */
  readonly id: string;
  readonly kind: 'family' | 'access_token';
  readonly createdAt: number;
  /** The browser session in which the login was made. */
  readonly session?: string;
}

/** An entry, or the key of a page of them. */
type Item = LoginEntry | string;

const LISTS = 'logins';
const PAGES = 'login-page';
const PAGE_SIZE = 32;
const MAX_PAGES = 400;
/** A list that is still full after a sweep keeps its newest pages, with at least this many logins. */
const KEPT_LOGINS = 10_000;
/** How many pages of a full list are searched for dead entries at a time. */
const SWEEP_PAGES = 8;
const MAX_READS = 10;

/** The users whose full list this process is sweeping. */
const sweepsByEngine = new WeakMap<Engine, Set<string>>();

const isPage = (item: Item) => typeof item === 'string';
const isEntry = (item: Item) => typeof item !== 'string';
const idOf = (item: Item) => (isPage(item) ? item : item.id);

/** Call this once the record is in the store, or a sweep could take the entry for a dead one. */
export async function addEntry(engine: Engine, username: string, entry: LoginEntry): Promise<void> {
  const items = await changeUserList<Item>(engine, LISTS, username, (list) => [...list, entry]);
  const entries = items.filter(isEntry);
  // Of the logins that were written together, only the last one tidies up.
  if (entries.length < PAGE_SIZE || items.at(-1) !== entry) return;

  const pages = items.filter(isPage);
  await repack(engine, username, entries);
  if (pages.length >= MAX_PAGES) return makeRoom(engine, username);
  // Two neighbours, so that pages which have thinned out merge and the order is kept.
  const start = Math.floor(Math.random() * pages.length);
  await repack(engine, username, pages.slice(start, start + 2));
}

/** Every entry, live or not, oldest first. */
export async function readEntries(engine: Engine, username: string): Promise<LoginEntry[]> {
  for (let read = 0; read < MAX_READS; read++) {
    const entries = await expand(
      engine,
      username,
      await readUserList<Item>(engine, LISTS, username),
    );
    if (entries) return entries;
  }
  throw new DroverError('DROVER_UNAVAILABLE', "A user's logins are changing too fast to be read");
}

export async function deleteEntries(engine: Engine, username: string): Promise<void> {
  const items = await readUserList<Item>(engine, LISTS, username);
  await engine.store.delete(LISTS, userKey(engine, username));
  await deletePages(engine, items);
}

/** When the login's last token expires, or undefined if the login is over. */
export async function expiryOf({ store }: Engine, { kind, id }: LoginEntry) {
  const record = (await store.get(kind, id)) as { expiresAt: number } | undefined;
  if (record?.expiresAt === NEVER) return Infinity;
  return record && record.expiresAt - (kind === 'family' ? FAMILY_MARGIN : 0);
}

/** Returns undefined if a page has been replaced since the list was read. */
async function expand(engine: Engine, username: string, items: readonly Item[]) {
  const read = async (item: Item) => (isPage(item) ? engine.store.get(PAGES, item) : [item]);
  const pages = (await Promise.all(items.map(read))) as (LoginEntry[] | undefined)[];
  const missing = items.filter((_item, index) => pages[index] === undefined);
  if (missing.length > 0) {
    // A page is deleted only after it has left the list. So if it is listed, it is lost.
    const listed = await readUserList<Item>(engine, LISTS, username);
    if (!missing.every((page) => listed.includes(page))) return undefined;
  }
  return pages.flatMap((page) => page ?? []);
}

/** Replaces these neighbouring items with pages of their live entries. */
async function repack(engine: Engine, username: string, old: readonly Item[]): Promise<void> {
  const entries = await expand(engine, username, old);
  if (entries === undefined) return;
  const ends = await Promise.all(entries.map((entry) => expiryOf(engine, entry)));
  const live = entries.filter((_entry, index) => ends[index] !== undefined);
  const pageCount = Math.ceil(live.length / PAGE_SIZE);
  if (live.length === entries.length && pageCount === old.length) return;

  const staysInList = !old.some(isPage) && live.length < PAGE_SIZE / 2;
  const packed = staysInList ? live : await writePages(engine, live);
  const isSwapped = await swap(engine, username, old, packed);
  await deletePages(engine, isSwapped ? old : packed);
}

async function writePages({ store }: Engine, entries: LoginEntry[]): Promise<string[]> {
  const keys: string[] = [];
  for (let start = 0; start < entries.length; start += PAGE_SIZE) {
    const key = randomToken(16);
    await store.add(PAGES, key, entries.slice(start, start + PAGE_SIZE));
    keys.push(key);
  }
  return keys;
}

/** Returns false if another request has changed any of the old items first. */
async function swap(engine: Engine, username: string, old: readonly Item[], next: readonly Item[]) {
  const ids = new Set(old.map(idOf));
  let isSwapped = false;
  await changeUserList<Item>(engine, LISTS, username, (items) => {
    const others = items.filter((item) => !ids.has(idOf(item)));
    const start = items.findIndex((item) => ids.has(idOf(item)));
    isSwapped = others.length === items.length - ids.size;
    return isSwapped ? others.toSpliced(start, 0, ...next) : items;
  });
  return isSwapped;
}

/** A sweep may read every entry, so the logins that arrive meanwhile do not start another. */
async function makeRoom(engine: Engine, username: string): Promise<void> {
  const sweeps = sweepsByEngine.get(engine) ?? new Set<string>();
  if (sweeps.has(username)) return;
  sweepsByEngine.set(engine, sweeps.add(username));
  try {
    await sweep(engine, username);
  } finally {
    sweeps.delete(username);
  }
}

/** Dead entries go first. The oldest logins may be the ones that last longest, such as API keys. */
async function sweep(engine: Engine, username: string): Promise<void> {
  const readPages = async () => (await readUserList<Item>(engine, LISTS, username)).filter(isPage);
  const pages = await readPages();
  let left = pages;
  for (let start = 0; start < pages.length && left.length > MAX_PAGES; start += SWEEP_PAGES) {
    await repack(engine, username, pages.slice(start, start + SWEEP_PAGES));
    left = await readPages();
  }
  if (left.length > MAX_PAGES) await dropPages(engine, username, await surplus(engine, left));
}

/** The oldest pages, beyond those that hold `KEPT_LOGINS`. A page is not always full. */
async function surplus({ store }: Engine, pages: string[]): Promise<string[]> {
  const read = async (key: string) => (await store.get(PAGES, key)) as LoginEntry[] | undefined;
  const contents = await Promise.all(pages.map(read));
  let kept = 0;
  while (kept < KEPT_LOGINS && contents.length > 0) kept += contents.pop()?.length ?? 0;
  return pages.slice(0, contents.length);
}

/**
 * A login that a browser session made is revoked when it leaves the list, or withdrawing its
 * consent would miss it. Any other keeps working, and `signOut` still ends it.
 */
async function dropPages(engine: Engine, username: string, pages: string[]): Promise<void> {
  if (pages.length === 0) return;
  const consented = (await expand(engine, username, pages))?.filter(
    ({ session }) => session !== undefined,
  );
  if (consented === undefined) return;
  await Promise.all(consented.map(async ({ kind, id }) => engine.store.delete(kind, id)));
  if (await swap(engine, username, pages, [])) await deletePages(engine, pages);
}

async function deletePages({ store }: Engine, items: readonly Item[]): Promise<void> {
  await Promise.all(items.filter(isPage).map(async (key) => store.delete(PAGES, key)));
}
