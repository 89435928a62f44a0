import { is } from '../../options.js';
import { compareKeys, inKeyOrder } from '../../stores/key-order.js';
import type { Store } from '../../stores/store.js';
import { readAddress } from '../core/addresses.js';
import { foldName } from '../core/names.js';
import { scanAll } from '../core/scan-all.js';
import type { Core } from '../core/settings.js';
import type { UserRecord } from './account-records.js';
import type { UserTable } from './user-table.js';

/** The options of `users.page`. */
export interface UserPageOptions {
  /** The start of a username or an address, in any case. */
  search?: string;
  /** The `next` of the page before, which had the same `search`. */
  after?: string;
  /** From 1 to 1000. Default: 100. */
  limit?: number;
}

const isText = is.rule('a string', (value) => typeof value === 'string');
export const USER_PAGE_RULES = { search: isText, after: isText, limit: is.integer(1, 1000) };

const DEFAULT_LIMIT = 100;
/** No name or address is longer. */
const MAX_SEARCH_LENGTH = 512;
/** Starts the cursor of a user who was found by address. No address starts so, and so no search that finds one. */
const BY_ADDRESS = '@';

type Parts = Pick<Core, 'storage'> & { readonly userTable: UserTable };

/** The ways to write each letter of a search, in key order. */
type Letters = readonly (readonly string[])[];

interface Query {
  readonly letters: Letters;
  readonly address: string;
  readonly limit: number;
}

interface Found {
  readonly cursor: string;
  readonly user: UserRecord;
}

/** First those whose name matches, by name, and then those of whom only the address does, by address. */
export async function pageOfUsers(
  parts: Parts,
  { search = '', after, limit = DEFAULT_LIMIT }: UserPageOptions,
): Promise<{ users: UserRecord[]; next?: string }> {
  const users: UserRecord[] = [];
  if (search.length > MAX_SEARCH_LENGTH) return { users };
  let next: string | undefined;
  // One more than the page shows whether there is another.
  for await (const { cursor, user } of find(parts, search.trim(), after, limit + 1)) {
    if (users.length === limit) return { users, next };
    users.push(user);
    next = cursor;
  }
  return { users };
}

async function* find(
  { storage: { store }, userTable }: Parts,
  search: string,
  after: string | undefined,
  limit: number,
): AsyncGenerator<Found> {
  const address = readAddress(search).address ?? foldName(search);
  const query = { letters: lettersOf(search), address, limit };
  const hasAddresses = search !== '' && !address.startsWith(BY_ADDRESS);
  const lastAddress = hasAddresses && after?.startsWith(BY_ADDRESS) ? after.slice(1) : undefined;
  const listed = store.scan ? undefined : await userTable.list();

  if (lastAddress === undefined) {
    yield* listed ? listedByName(listed, query, after) : scanByName(store, query, after);
  }
  if (!hasAddresses) return;
  yield* listed
    ? listedByAddress(listed, query, lastAddress)
    : scanByAddress(store, userTable, query, lastAddress);
}

/**
 * Names are stored as they were given, so this tries each case of one letter after another, and
 * follows only the spellings with which some name starts. That needs no index of its own.
 */
async function* scanByName(
  store: Store,
  query: Query,
  after: string | undefined,
  prefix = '',
): AsyncGenerator<Found> {
  const [forms, ...letters] = query.letters;
  if (!forms) {
    const found = scanAll<UserRecord>(store, 'user', { prefix, after, limit: query.limit });
    for await (const { key, value } of found) yield { cursor: key, user: value };
    return;
  }
  const isInUse = async (start: string) =>
    forms.length === 1 || (await store.scan?.('user', { prefix: start, after, limit: 1 }))?.length;
  const starts = forms.map((form) => prefix + form);
  const inUse = await Promise.all(starts.map(isInUse));
  for (const start of starts.filter((_, index) => inUse[index])) {
    yield* scanByName(store, { ...query, letters }, after, start);
  }
}

async function* scanByAddress(
  store: Store,
  userTable: UserTable,
  { letters, address: prefix, limit }: Query,
  after: string | undefined,
): AsyncGenerator<Found> {
  /** An entry of the index is only a hint. */
  async function confirm({ key, value }: { key: string; value: string }): Promise<Found[]> {
    const user = await userTable.get(value);
    return user?.provedEmail === key ? [{ cursor: BY_ADDRESS + key, user }] : [];
  }

  const reads: { key: string; value: string }[] = [];
  const flush = async () => (await Promise.all(reads.splice(0).map(confirm))).flat();
  for await (const entry of scanAll<string>(store, 'user-email', { prefix, after, limit })) {
    if (!startsWith(entry.value, letters)) reads.push(entry);
    if (reads.length === limit) yield* await flush();
  }
  yield* await flush();
}

function listedByName(users: UserRecord[], { letters }: Query, after: string | undefined): Found[] {
  return users
    .filter(({ username }) => startsWith(username, letters) && isAfter(username, after))
    .map((user) => ({ cursor: user.username, user }));
}

function listedByAddress(users: UserRecord[], query: Query, after: string | undefined): Found[] {
  const found = users.flatMap((user) => {
    const key = user.provedEmail;
    const matches = key?.startsWith(query.address) && !startsWith(user.username, query.letters);
    return key && matches && isAfter(key, after) ? [{ key, cursor: BY_ADDRESS + key, user }] : [];
  });
  return inKeyOrder(found);
}

function isAfter(key: string, after: string | undefined): boolean {
  return after === undefined || compareKeys(key, after) > 0;
}

function lettersOf(search: string): Letters {
  return Array.from(search.normalize('NFC'), (letter) => {
    const upper = letter.toUpperCase();
    // A Greek sigma has another lower case at the end of a word.
    const last = `a${upper}`.toLowerCase().slice(1);
    const cases = [letter, letter.toLowerCase(), upper, upper.toLowerCase(), last];
    const forms = [...new Set(cases.flatMap((each) => [each, each.normalize('NFD')]))];
    // A form that starts with another would find its names a second time.
    const isLonger = (form: string) => forms.some((each) => each !== form && form.startsWith(each));
    return forms.filter((form) => !isLonger(form)).sort(compareKeys);
  });
}

function startsWith(name: string, letters: Letters): boolean {
  let at = 0;
  return letters.every((forms) => {
    const form = forms.find((each) => name.startsWith(each, at));
    at += form?.length ?? 0;
    return form !== undefined;
  });
}
