import type { StandardSchemaV1 } from '@standard-schema/spec';
import { DroverError } from '../errors.js';
import { has, listOf, orAbsent, type Shape, shapeOf } from '../schemas/shape.js';
import {
  type Constraint,
  type Converted,
  Invalid,
  invalid,
  isConstraint,
  isSchema,
  mustBeSync,
  valueIn,
} from './constraint.js';
import { Source, sentOf } from './convert/from-text.js';
import { type Validate, validateText } from './convert/readings.js';
import { runOnInput } from './run/run-schema.js';
import {
  headerItems,
  locate,
  SentField,
  type SentPairs,
  type SentValue,
  UNDECODABLE,
} from './sent.js';
import type { BadField, Checked, Place } from './validation-error.js';

/** Names and values in the order sent. `true` is the value of a key without `=`. */
export type Pairs = [name: string, value: string | true][];

type RuleShape =
  | { readonly kind: 'optional'; readonly field: Field; readonly fallback: unknown }
  | { readonly kind: 'list'; readonly field: Constraint };

/** A rule over all the values sent under one name, made by {@link optional} or {@link list}. */
export class FieldRule<T> {
  /** Exists only in the types, to carry the type of the field's value. */
  declare readonly output?: T;

  constructor(readonly shape: RuleShape) {}
}

export type Field = Constraint | FieldRule<unknown>;
/** A table of fields by name, such as `{ id: int, page: optional(int, 1) }`. */
export type Fields = Readonly<Record<string, Field>>;

type FieldValue<F> = F extends FieldRule<infer T> ? T : Converted<F>;
export type Matched<F extends Fields> = { -readonly [Name in keyof F]: FieldValue<F[Name]> };

const MISSING = invalid('is required');
const REPEATED = invalid('must be given only once');

/**
 * A field that may be absent. A blank value counts as absent, unless the field takes it as text.
 *
 * @example
 * req.matchQs({ page: optional(int, 1), lang: optional(text) });
 */
export function optional<F extends Field>(field: F): FieldRule<FieldValue<F> | undefined>;
export function optional<F extends Field, D extends FieldValue<F> | null>(
  field: F,
  fallback: D,
): FieldRule<FieldValue<F> | (null extends D ? null : never)>;
export function optional(field: Field, fallback?: unknown): FieldRule<unknown> {
  return new FieldRule({ kind: 'optional', field, fallback });
}

/**
 * A field given once or more, as an array.
 *
 * @example
 * req.matchQs({ id: list(int), tag: optional(list(text), []) });
 */
export function list<C extends Constraint>(constraint: C): FieldRule<Converted<C>[]> {
  return new FieldRule({ kind: 'list', field: constraint });
}

export function isField(value: unknown): value is Field {
  return value instanceof FieldRule || isConstraint(value);
}

/** Picks and converts the fields that a table names. The other fields are never looked at. */
export function checkTable(place: Place, fields: Fields, pairs: SentPairs): Checked {
  const keyOf = (name: string) => (place === 'header' ? name.toLowerCase() : name);
  const sent = new Map(Object.keys(fields).map((name) => [keyOf(name), new SentField()]));
  const names = {
    has: (name: string) => sent.has(name),
    shapeOf: (name: string) => shapeOfField(fields[name]),
  };
  for (const [sentName, value] of pairs) {
    const [name, keys] = locate(sentName, names, place);
    sent.get(name)?.add(value, keys);
  }

  const source = new Source(place);
  const matched: [string, unknown][] = [];
  const bad: BadField[] = [];
  for (const [name, field] of Object.entries(fields)) {
    const value = matchField(field, sent.get(keyOf(name)) ?? new SentField(), source);
    if (value instanceof Invalid) {
      bad.push({ in: place, field: name, detail: value.why, message: value.message });
    } else {
      matched.push([name, value]);
    }
  }
  // fromEntries defines its keys, so "__proto__" is a field like any other.
  return bad.length > 0 ? { bad, count: bad.length } : { value: Object.fromEntries(matched) };
}

export function isRequired(field: Field): boolean {
  return whenAbsent(field) === MISSING;
}

/** The shape of a field that holds a schema. That of a function is empty, since it converts by itself. */
function shapeOfField(field: Field | undefined): Shape {
  if (!(field instanceof FieldRule)) return isSchema(field) ? shapeOf(field) : [];
  const { kind, field: inner } = field.shape;
  if (kind === 'optional') return orAbsent(shapeOfField(inner));
  return isSchema(inner) ? listOf(inner) : [];
}

function matchField(field: Field, sent: SentField, source: Source): unknown {
  if (!isField(field)) {
    const message = 'A field takes a constraint, a Standard Schema, optional(…) or list(…)';
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  const { values, members } = sent;
  const value = values.length > 0 || members ? matchPresent(field, sent, source) : MISSING;
  if (value === MISSING) return whenAbsent(field);
  if (!(value instanceof Invalid) || members || !values.includes('')) return value;

  // Browsers send an input that was left empty as a blank. If blanks are refused, drop them.
  if (!(matchPresent(field, new SentField(['']), source) instanceof Invalid)) return value;
  const filled = new SentField(values.filter((text) => text !== ''));
  const withoutBlanks = matchField(field, filled, source);
  return withoutBlanks === MISSING ? value : withoutBlanks;
}

function matchPresent(field: Field, sent: SentField, source: Source, whole = field): unknown {
  const rule = field instanceof FieldRule ? field.shape : undefined;
  if (rule?.kind === 'optional') return matchPresent(rule.field, sent, source, whole);
  const constraint = rule?.field ?? (field as Constraint);
  if (isSchema(constraint)) {
    const validate = rule ? validateItems : runOnInput;
    return matchSchema(shapeOfField(whole), sent, source, (value) => validate(constraint, value));
  }

  const { values } = sent;
  if (!rule) {
    // A browser sends every cookie of a name, and puts the one with the longest path first.
    return values.length > 1 && source.place !== 'cookie' ? REPEATED : call(constraint, values[0]);
  }
  const items = source.place === 'header' ? headerItems(values) : values;
  if (items.length === 0) return MISSING;
  const converted = items.map((item) => call(constraint, item));
  return converted.find((value) => value instanceof Invalid) ?? converted;
}

function call(constraint: (text: string) => unknown, value: SentValue): unknown {
  if (value === undefined) return invalid(UNDECODABLE);
  if (typeof value !== 'string') return invalid('must be text, not a file');
  return mustBeSync(constraint(value));
}

function matchSchema(shape: Shape, field: SentField, source: Source, validate: Validate): unknown {
  const sent = sentOf(shape, field, source);
  if (Array.isArray(sent) && !has(shape, 'array')) return REPEATED;
  if (field.isUndecodable) return invalid(UNDECODABLE);
  const orMissing = (value: unknown) =>
    value === undefined ? { value: MISSING } : validate(value);
  return valueIn(validateText(shape, sent, source, orMissing));
}

function validateItems(schema: StandardSchemaV1, items: unknown): StandardSchemaV1.Result<unknown> {
  if (!Array.isArray(items)) return { issues: [{ message: 'it is not a list' }] };
  const value: unknown[] = [];
  for (const [index, item] of items.entries()) {
    const result = mustBeSync(runOnInput(schema, item));
    if (result.issues) {
      const within = (issue: StandardSchemaV1.Issue) => [index, ...(issue.path ?? [])];
      return {
        issues: result.issues.map((issue) => ({
          ...issue,
          message: issue.message,
          path: within(issue),
        })),
      };
    }
    value.push(result.value);
  }
  return { value: value.length > 0 ? value : MISSING };
}

function whenAbsent(field: Field): unknown {
  if (field instanceof FieldRule) {
    if (field.shape.kind === 'list') return MISSING;
    // One table serves many requests, and a handler may add to the list that it is given.
    const { fallback } = field.shape;
    return Array.isArray(fallback) ? fallback.slice() : fallback;
  }
  if (!isSchema(field)) return MISSING;
  // A schema may be optional, or hold a default, by itself.
  const value = valueIn(runOnInput(field, undefined));
  // A coercing schema turns absence into the text "undefined", which nobody sent.
  return value instanceof Invalid || value === 'undefined' ? MISSING : value;
}
