import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../promises.js';
import { ANY, has, type Shape, shapeOf } from '../schemas/shape.js';
import { memberOf } from '../schemas/shape-parts.js';
import { takesBlank } from './convert/blanks.js';
import type { Objection } from './convert/choices.js';
import { Source, sentOf } from './convert/from-text.js';
import { narrow } from './convert/narrow.js';
import { type Readings, textReadings } from './convert/readings.js';
import { Extent } from './run/extent.js';
import { runOnInput } from './run/run-schema.js';
import { locate, SentField, type SentPairs, UNDECODABLE } from './sent.js';
import { type Checked, failureOf, keysOf, type Place } from './validation-error.js';

type Issue = StandardSchemaV1.Issue;

/** One name in a query or form, with the ways to hand its values to a schema. */
interface Slot {
  readonly readings: Readings;
  /** The present reading. `undefined` is an absent field. */
  value: unknown;
  /** The objections to an earlier reading, reported if no other reading fits either. */
  earlier?: Objection[];
}

/**
 * Checks pairs against an object schema. `a=1` may mean `'1'`, `1` or `['1']`, and `a=` may mean no
 * value at all. Where the schema's shape does not settle that, a field that it refuses is offered
 * again in its next reading. A field has only a few, which bounds how often the schema runs.
 */
export function checkObject(
  place: Place,
  schema: StandardSchemaV1,
  pairs: SentPairs,
): Awaitable<Checked> {
  const whole = shapeOf(schema);
  const spellings = place === 'header' ? spellingsOf(whole) : undefined;
  const fields = groupByName(place, whole, pairs, spellings);
  const shape = narrow(whole, (name) => fields.get(name));
  const source = new Source(place);
  const slots = new Map<string, Slot>();
  const undecodable: string[] = [];
  for (const [name, field] of fields) {
    const member = memberOf(shape, name);
    // Every request has headers that no schema names, so a strict one could never pass.
    if (place === 'header' && member?.length === 0) continue;
    if (!field.isUndecodable) {
      const readings = readingsOf(member ?? ANY, field, source);
      slots.set(name, { readings, value: readings.next().value });
    } else if (member?.length || has(shape, 'any')) {
      undecodable.push(name);
    }
  }
  const askedFor = new Set<string>();
  // A schema that does not tell its names may still spell a header as `X-Api-Key`.
  const ignoresCase = spellings?.size === 0;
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
    // A union of objects may refuse a value without saying which field it objects to.
    const isVague = bySlot.size === 0 && whole.filter(({ type }) => type === 'object').length > 1;
    if (advance(isVague ? [...slots.values()].map((slot) => [slot, []]) : bySlot)) return attempt();

    const issues = [
      ...[...askedFor].map((name) => ({ path: [name], message: UNDECODABLE })),
      ...[...bySlot].flatMap(([slot, latest]) =>
        mostTelling(slot, latest).map(({ issue }) => issue),
      ),
      ...others.filter((issue) => !askedFor.has(keysOf(issue)[0] ?? '')),
    ];
    return failureOf(place, issues);
  }

  return attempt();
}

const spellingsByShape = new WeakMap<Shape, Map<string, string>>();

/** The names of a shape's members by their lower-case form. */
function spellingsOf(shape: Shape): Map<string, string> {
  let spellings = spellingsByShape.get(shape);
  if (!spellings) {
    const names = shape.flatMap(({ members }) => [...members.keys()]);
    spellings = new Map(names.map((name) => [name.toLowerCase(), name]));
    spellingsByShape.set(shape, spellings);
  }
  return spellings;
}

function groupByName(
  place: Place,
  shape: Shape,
  pairs: SentPairs,
  spellings: Map<string, string> | undefined,
): Map<string, SentField> {
  const names = {
    has: (name: string) => shape.some(({ members }) => members.has(name)),
    shapeOf: (name: string) => memberOf(shape, name) ?? [],
  };
  const fields = new Map<string, SentField>();
  for (const [sentName, value] of pairs) {
    const [name, keys] = locate(spellings?.get(sentName) ?? sentName, names, place);
    const field = fields.get(name) ?? new SentField();
    field.add(value, keys);
    fields.set(name, field);
  }
  return fields;
}

function* readingsOf(shape: Shape, field: SentField, source: Source): Readings {
  const { values } = field;
  // A preprocessor in front of a list gets a list, even of one value.
  const isList =
    has(shape, 'array') && shape.every(({ type }) => type === 'array' || type === 'undefined');
  const sent = isList && !field.members ? values : sentOf(shape, field, source);
  yield* textReadings(shape, sent, source);
  if (field.members) return;
  if (has(shape, 'any') && !Array.isArray(sent)) yield* textReadings(shape, values, source);

  // A text that may not be blank is absent too.
  const filled = values.filter((value) => value !== '');
  if (filled.length === values.length || !takesBlank(shape)) return;
  if (filled.length === 0) yield undefined;
  else
    yield* textReadings(
      shape,
      filled.length > 1 || has(shape, 'array', 'any') ? filled : filled[0],
      source,
    );
}

function inputOf(slots: Map<string, Slot>): Record<string, unknown> {
  const entries: [string, unknown][] = [];
  for (const [name, { value }] of slots) {
    if (value !== undefined) entries.push([name, value]);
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
  const bySlot = new Map<Slot, Objection[]>();
  const others: Issue[] = [];
  for (const issue of issues) {
    const [name, ...keys] = keysOf(issue);
    const slot = name === undefined ? undefined : slotOf(name);
    if (slot) {
      const objections = bySlot.get(slot) ?? [];
      objections.push({ issue, keys });
      bySlot.set(slot, objections);
    } else {
      others.push(issue);
    }
  }
  return { bySlot, others };
}

/** Moves each refused field on to its next reading. Returns false if none has one left. */
function advance(refused: Iterable<[Slot, Objection[]]>): boolean {
  let moved = false;
  for (const [slot, objections] of refused) {
    const next = slot.readings.next(objections);
    if (next.done) continue;
    slot.earlier = mostTelling(slot, objections);
    slot.value = next.value;
    moved = true;
  }
  return moved;
}

/** The first reading is the likeliest, but an objection to an item shows that a list is the right one. */
function mostTelling({ earlier }: Slot, latest: Objection[]): Objection[] {
  return !earlier?.length || latest.some(({ keys }) => keys.length > 0) ? latest : earlier;
}
