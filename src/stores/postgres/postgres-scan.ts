import { keyFromHex } from '../key-bytes.js';
import {
  codePoints,
  compareKeys,
  inKeyOrder,
  isHighSurrogate,
  type KeyRange,
  LAST_CODE_POINT,
} from '../key-order.js';
import type { ScannedRecord } from '../store.js';
import type { PostgresConnections } from './postgres-connections.js';
import { selectLongKeys } from './postgres-long-keys.js';
import { LIVE } from './postgres-sql.js';
import { decodeName, escapeName, literal, MAX_NAME_LENGTH } from './postgres-text.js';

// The table's index has keys in the order of their escaped form, where `é` is `\u00e9` and so comes
// before `a`. A second index would slow every write, and the role may not be allowed to create one.
// So a range of keys is read as a list of slices, each of which is one stretch of the index.

/** The keys that go on from a stem with one of the code points from `first` to `last`. */
interface Slice {
  readonly bound: 'from' | 'to';
  /** The stem is this many characters of the escaped bound. */
  readonly length: number;
  readonly first: number;
  readonly last: number;
}

/** Stands for the end of a key, which comes before every code point. */
const END = -1;
const LOW_SURROGATES = 0xdc00;
const PAIRS = 0x10000;
/** Pairs and lone high surrogates share one stretch of the index, and this tells them apart. */
const ESCAPED_PAIR = String.raw`^\\ud[89ab]..\\ud[c-f]`;
/** Where each run starts. The escaped forms of one run are in order, with no others between them. */
const RUNS = [
  ...[END, 0x00, 0x08, 0x09, 0x0a, 0x0b, 0x0c, 0x0d, 0x0e],
  ...codePoints(' "#\\]'),
  ...[0x80, 0xd800, LOW_SURROGATES, 0xe000, PAIRS],
];

const escapePoint = (point: number) =>
  point === END ? '' : escapeName(String.fromCodePoint(point));

/** The slices that hold exactly the keys from `from` and before `to`, in the order of `scan`. */
function slicesOf(fromKey: string, toKey: string | undefined): Slice[] {
  // No key in the index has more code points than this, so the rest of a bound decides nothing.
  const pointsOf = (key: string) => codePoints(key).slice(0, MAX_NAME_LENGTH + 1);
  const [from, to] = [pointsOf(fromKey), toKey === undefined ? [Infinity] : pointsOf(toKey)];
  const shared = to.findIndex((point, at) => point !== from[at]);
  if (shared === -1) return [];

  const slices: Slice[] = [];
  function add(bound: Slice['bound'], stem: number[], least: number, end: number): void {
    const { length } = escapeName(String.fromCodePoint(...stem));
    if (length > MAX_NAME_LENGTH) return;
    for (const [run, start] of RUNS.entries()) {
      // After a high surrogate, a low one makes a pair, which belongs to another slice.
      if (start === LOW_SURROGATES && isHighSurrogate(stem.at(-1))) continue;
      const first = Math.max(start, least);
      const last = Math.min(RUNS[run + 1] ?? LAST_CODE_POINT + 1, end) - 1;
      if (first <= last) slices.push({ bound, length, first, last });
    }
  }

  for (let at = from.length; at >= shared; at--) {
    const least = at === from.length ? END : Number(from[at]) + 1;
    add('from', from.slice(0, at), least, at === shared ? Number(to[at]) : Infinity);
  }
  for (let at = shared + 1; at < to.length; at++) add('to', to.slice(0, at), END, Number(to[at]));
  return slices;
}

/** Selects `limit` records of the range, or all that it has. They are near its start, if not the first. */
function selectSome(kind: string, range: KeyRange): string {
  const slices = slicesOf(range.from, range.to).map(({ bound, length, first, last }) => ({
    is_from: bound === 'from',
    length,
    first: escapePoint(first),
    last: escapePoint(last),
    is_pair: first >= PAIRS,
  }));
  const bound = (key = '') => literal(escapeName(key).slice(0, MAX_NAME_LENGTH));
  // Without statistics, the planner may choose to read a whole slice and sort it.
  return `
    SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off;
    (SELECT record.*
    FROM json_to_recordset(${literal(JSON.stringify(slices))})
      AS slice (is_from boolean, length integer, first text, last text, is_pair boolean),
    left(CASE WHEN is_from THEN ${bound(range.from)} ELSE ${bound(range.to)} END, length) AS stem,
    LATERAL (
      SELECT kind, key, value FROM drover_records
      WHERE kind = ${literal(kind)} AND key >= stem || first
        AND key <= stem || last || repeat(chr(127), CASE last WHEN '' THEN 0 ELSE ${MAX_NAME_LENGTH} END)
        AND (substr(key, length + 1, 10) ~ ${literal(ESCAPED_PAIR)}) = is_pair
        AND ${LIVE}
      ORDER BY key LIMIT ${range.limit}) AS record
    LIMIT ${range.limit})
    UNION ALL (${selectLongKeys(kind, range)})`;
}

/** `kind` is in its stored form. */
export async function scanRecords(
  connections: PostgresConnections,
  kind: string,
  range: KeyRange,
): Promise<ScannedRecord[]> {
  const page: { key: string; text: string }[] = [];
  let { from, to } = range;
  // One record too many shows that the range holds more than a page. It is then cut at that record
  // and read again, until all of it is seen. Each round cuts deeper into the keys, and two are usual.
  while (page.length < range.limit && (to === undefined || compareKeys(from, to) < 0)) {
    const wanted = range.limit - page.length;
    const { rows } = await connections.query(() =>
      selectSome(kind, { from, to, limit: wanted + 1 }),
    );
    const found = rows.map((row) => ({
      key: row.kind === kind ? decodeName(row.key) : keyFromHex(row.key),
      text: String(row.value),
    }));
    const extra = inKeyOrder(found)[wanted];
    if (extra) {
      to = extra.key;
      continue;
    }
    page.push(...found);
    if (to === undefined || to === range.to) break;
    // Records have been deleted since the range was cut.
    [from, to] = [to, range.to];
  }
  return page.map(({ key, text }) => ({ key, value: JSON.parse(text) }));
}
