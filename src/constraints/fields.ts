import { DroverError } from '../errors.js';
import { type BadField, badFields } from './bad-fields.js';
import {
  type Constraint,
  type Converted,
  convert,
  convertBySchema,
  Invalid,
  invalid,
  isConstraint,
  isSchema,
} from './constraint.js';

/** Names and values in the order sent; `true` stands for a key without `=`. */
export type Pairs = [name: string, value: string | true][];

/** A rule over all the values sent under one name, made by {@link optional} or {@link list}. */
export class FieldRule<T> {
  constructor(readonly match: (texts: readonly string[], firstWins: boolean) => T | Invalid) {}
}

export type Field = Constraint | FieldRule<unknown>;
export type Fields = Readonly<Record<string, Field>>;

type FieldValue<F> = F extends FieldRule<infer T> ? T : Converted<F>;
export type Matched<F extends Fields> = { -readonly [Name in keyof F]: FieldValue<F[Name]> };

const MISSING = invalid('is required');

/**
 * A field that may be absent.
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
  return new FieldRule((texts, firstWins) =>
    texts.length === 0 ? fallback : matchField(field, texts, firstWins),
  );
}

/**
 * A field given once or more, as an array.
 *
 * @example
 * req.matchQs({ id: list(int), tag: optional(list(text), []) });
 */
export function list<C extends Constraint>(constraint: C): FieldRule<Converted<C>[]> {
  return new FieldRule((texts) => {
    if (texts.length === 0) return MISSING;
    const values = texts.map((text) => matchField(constraint, [text], false));
    return values.find((value) => value instanceof Invalid) ?? (values as Converted<C>[]);
  });
}

/**
 * Picks and converts the wanted fields, or throws a 400 that names each bad one.
 * With `firstWins`, a name that is repeated without `list` is no mistake.
 */
export function matchFields<F extends Fields>(
  source: string,
  fields: F,
  pairs: Pairs,
  firstWins = false,
): Matched<F> {
  const sent = new Map(Object.keys(fields).map((name): [string, string[]] => [name, []]));
  for (const [name, value] of pairs) sent.get(name)?.push(value === true ? '' : value);

  const matched: [string, unknown][] = [];
  const bad: BadField[] = [];
  for (const [name, field] of Object.entries(fields)) {
    const value = matchField(field, sent.get(name) ?? [], firstWins);
    if (value instanceof Invalid) bad.push({ field: name, detail: value.why });
    else matched.push([name, value]);
  }
  if (bad.length > 0) throw badFields(source, bad);
  // fromEntries defines its keys, so "__proto__" is a field like any other.
  return Object.fromEntries(matched) as Matched<F>;
}

function matchField(field: Field, texts: readonly string[], firstWins: boolean): unknown {
  if (field instanceof FieldRule) return field.match(texts, firstWins);
  if (!isConstraint(field)) {
    const message = 'A field takes a constraint, a Standard Schema, optional(…) or list(…)';
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  const [text] = texts;
  if (text === undefined) return whenAbsent(field);
  if (texts.length > 1 && !firstWins) return invalid('must be given only once');
  return convert(field, text);
}

/** A schema may be optional, or hold a default, by itself. */
function whenAbsent(constraint: Constraint): unknown {
  if (!isSchema(constraint)) return MISSING;
  const value = convertBySchema(constraint, undefined);
  // A coercing schema turns absence into the text "undefined", which nobody sent.
  return value instanceof Invalid || value === 'undefined' ? MISSING : value;
}
