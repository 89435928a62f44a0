import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../promises.js';
import { type Outline, outlineOf } from './outline.js';
import { Extent } from './run/extent.js';
import { runOnInput } from './run/run-schema.js';
import {
  headerItems,
  type SentPairs,
  type SentValue,
  UNDECODABLE,
  withoutBrackets,
} from './sent.js';
import { type Checked, failureOf, keysOf, type Place } from './validation-error.js';

type Issue = StandardSchemaV1.Issue;

/** One name in a query or form, with the ways to hand its values to a schema. */
interface Slot {
  /** Each is a single value, a list, or `undefined` for an absent field. The likeliest is first. */
  readonly readings: unknown[];
  /** The schema's objections to the first reading, reported if no other reading fits either. */
  firstIssues?: Issue[];
}

/**
 * Checks pairs against an object schema. `a=1` may mean `'1'` or `['1']`, and `a=` may mean no
 * value at all, so a field that the schema refuses is offered again in its next reading. A field
 * has at most three readings, which bounds how often the schema runs.
 */
export function checkObject(
  place: Place,
  schema: StandardSchemaV1,
  pairs: SentPairs,
): Awaitable<Checked> {
  const outline = outlineOf(schema);
  const slots = new Map<string, Slot>();
  const undecodable: string[] = [];
  for (const [name, values] of groupByName(place, outline, pairs)) {
    const readings = readingsOf(place, outline, name, values);
    if (readings) slots.set(name, { readings });
    else if (!outline.isClosed || outline.arities.has(name)) undecodable.push(name);
  }
  const askedFor = new Set<string>();
  // A schema that does not tell its names may still spell a header as `X-Api-Key`.
  const ignoresCase = place === 'header' && outline.spellings.size === 0;
  const slotOf = (name: string) => slots.get(ignoresCase ? name.toLowerCase() : name);

  function attempt(): Awaitable<Checked> {
    const input = inputOf(slots);
    // Measured first, since that would read the getters below.
    const extent = new Extent(input);
    // An undecodable field is a mistake only if the schema reads it.
    for (const name of undecodable) {
      const get = () => void askedFor.add(name);
      Object.defineProperty(input, name, { get, set() {}, enumerable: true, configurable: true });
    }
    const view = ignoresCase ? inAnyCase(input) : input;
    return andThen(runOnInput(schema, view, { extent }), conclude);
  }

  function conclude(result: StandardSchemaV1.Result<unknown>): Awaitable<Checked> {
    if (!result.issues && askedFor.size === 0) return { value: result.value };
    const { bySlot, others } = sortIssues(result.issues ?? [], slotOf);
    if (advance(bySlot)) return attempt();

    const issues = [
      ...[...askedFor].map((name) => ({ path: [name], message: UNDECODABLE })),
      ...[...bySlot].flatMap(([slot, latest]) => slot.firstIssues ?? latest),
      ...others.filter((issue) => !askedFor.has(keysOf(issue)[0] ?? '')),
    ];
    return failureOf(place, issues);
  }

  return attempt();
}

function groupByName(place: Place, outline: Outline, pairs: SentPairs): Map<string, SentValue[]> {
  const groups = new Map<string, SentValue[]>();
  for (const [sentName, value] of pairs) {
    const name = fieldName(place, outline, sentName);
    const values = groups.get(name) ?? [];
    values.push(value === true ? '' : value);
    groups.set(name, values);
  }
  return groups;
}

function fieldName(place: Place, { arities, spellings }: Outline, sent: string): string {
  if (place === 'header') return spellings.get(sent) ?? sent;
  return arities.has(sent) ? sent : withoutBrackets(sent);
}

/** Returns undefined if a value that counts could not be decoded. */
function readingsOf(
  place: Place,
  outline: Outline,
  name: string,
  values: SentValue[],
): unknown[] | undefined {
  if (values.includes(undefined)) return undefined;
  const arity = outline.arities.get(name) ?? 'unknown';
  const filled = values.filter((value) => value !== '');
  // Of several cookies with one name the first counts, unless the schema wants a list.
  const isSingle = values.length === 1 || place === 'cookie';

  const readings: unknown[] = [];
  if (isSingle && arity !== 'list') readings.push(values[0]);
  if (!isSingle || arity !== 'one') {
    readings.push(place === 'header' ? headerItems(values) : values);
  }
  if (filled.length === 0) readings.push(undefined);
  else if (filled.length < values.length) {
    readings.push(arity === 'one' && filled.length === 1 ? filled[0] : filled);
  }
  return readings;
}

function inputOf(slots: Map<string, Slot>): Record<string, unknown> {
  const entries: [string, unknown][] = [];
  for (const [name, { readings }] of slots) {
    if (readings[0] !== undefined) entries.push([name, readings[0]]);
  }
  // fromEntries defines its keys, so "__proto__" is a field like any other.
  return Object.fromEntries(entries);
}

/** A view of an object with lower-case keys, in which a key of any case finds its value. */
function inAnyCase(input: object): object {
  const stored = (key: string | symbol) =>
    typeof key === 'string' && Object.hasOwn(input, key.toLowerCase()) ? key.toLowerCase() : key;
  return new Proxy(input, {
    has: (_input, key) => stored(key) in input,
    get: (_input, key) => Reflect.get(input, stored(key)),
  });
}

/** Separates the issues that another reading of a field might cure from all the others. */
function sortIssues(issues: readonly Issue[], slotOf: (name: string) => Slot | undefined) {
  const bySlot = new Map<Slot, Issue[]>();
  const others: Issue[] = [];
  for (const issue of issues) {
    const [name, index] = keysOf(issue);
    const slot = name === undefined ? undefined : slotOf(name);
    // An issue with an item shows that a list is the right reading, unless the item is a blank.
    if (slot && (index === undefined || isBlankItem(slot, index))) {
      const slotIssues = bySlot.get(slot) ?? [];
      slotIssues.push(issue);
      bySlot.set(slot, slotIssues);
    } else {
      others.push(issue);
    }
  }
  return { bySlot, others };
}

function isBlankItem({ readings: [reading] }: Slot, index: string): boolean {
  return Array.isArray(reading) && reading[Number(index)] === '';
}

/** Moves each refused field on to its next reading. Returns false if none has one left. */
function advance(refused: Map<Slot, Issue[]>): boolean {
  let moved = false;
  for (const [slot, issues] of refused) {
    if (slot.readings.length === 1) continue;
    slot.firstIssues ??= issues;
    slot.readings.shift();
    moved = true;
  }
  return moved;
}
