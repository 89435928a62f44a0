import { ANY, has, type Shape } from '../../schemas/shape.js';
import { isIndex, itemOf, memberOf } from '../../schemas/shape-parts.js';
import { headerItems, jsonIn, SentField, type SentValue } from '../sent.js';
import type { Place } from '../validation-error.js';
import { isBlank, meaningOfBlank, takesBlank } from './blanks.js';
import type { Choices } from './choices.js';
import { FieldJson } from './field-json.js';
import { fromJson } from './from-json.js';
import { narrow } from './narrow.js';
import { parseScalar, TEXT_PARSERS, takesAsIs } from './scalars.js';

/** The part of a request that text was sent in. */
export class Source {
  readonly json = new FieldJson();

  constructor(readonly place: Place | 'path') {}
}

/** One value, several under one name, or a field that was sent as `name[key]`. */
export type Sent = SentValue | SentValue[] | SentField;

/** What counts of a field. An array for a shape without one is a field that was given twice. */
export function sentOf(shape: Shape, field: SentField, { place }: Source): Sent {
  const { values, members } = field;
  if (members) return field;
  if (values.length === 1) return values[0];
  // A browser sends every cookie of a name, and puts the one with the longest path first.
  if (has(shape, 'array'))
    return place === 'cookie' && shape.some((variant) => takesAsIs(variant, values[0]))
      ? values[0]
      : values;
  const filled = takesBlank(shape) ? values : values.filter((value) => !isBlank(value));
  return filled.length > 1 && place !== 'cookie' ? filled : (filled[0] ?? values[0]);
}

/** One pass that converts what was sent as text. A result of `undefined` is an absent value. */
export class FromText {
  readonly #source: Source;
  readonly #choices: Choices;

  constructor(source: Source, choices: Choices) {
    this.#source = source;
    this.#choices = choices;
  }

  convert(shape: Shape, sent: Sent): unknown {
    if (Array.isArray(sent)) return this.#list(shape, sent);
    if (sent instanceof SentField) return this.#nested(shape, sent);
    return this.#one(shape, sent, () => {
      const isList = has(shape, 'array') && this.#choices.mayConvert(shape, sent);
      return isList ? this.#list(shape, [sent]) : sent;
    });
  }

  /** Converts one value. `otherwise` decides if it is neither a scalar nor JSON of the shape's. */
  #one(shape: Shape, sent: SentValue, otherwise: () => unknown): unknown {
    if (sent === undefined) return undefined;
    const choices = this.#choices;
    if (typeof sent === 'string') {
      if (isBlank(sent) && !takesBlank(shape, sent)) return meaningOfBlank(shape);
      const scalar = parseScalar(shape, sent, TEXT_PARSERS);
      // In a list of texts, `null` is an item like any other.
      const isItem = scalar === null && has(shape, 'array') && has(itemOf(shape), 'string');
      if (scalar !== undefined && !isItem) return choices.mayConvert(shape, sent) ? scalar : sent;
    } else if (takesFile(shape)) {
      return sent;
    }
    const content = has(shape, 'object') && (typeof sent === 'string' ? sent : jsonIn(sent));
    const parsed = content ? this.#source.json.parse(content) : undefined;
    if (parsed === undefined || (Array.isArray(parsed) && !has(shape, 'array'))) return otherwise();
    return choices.mayConvert(shape, sent) ? fromJson(shape, parsed, choices) : sent;
  }

  #list(shape: Shape, values: readonly SentValue[]): unknown {
    const whole = values.length === 1 ? this.#wholeList(shape, values[0]) : undefined;
    if (whole) return fromJson(shape, whole, this.#choices);
    const { place } = this.#source;
    if (place === 'header') return this.#items(shape, headerItems(values));
    return this.#items(shape, place === 'path' ? values.join().split(',') : values);
  }

  /** A list of objects or lists may come as one JSON array, and so may any list in a JSON part. */
  #wholeList(shape: Shape, value: SentValue): unknown[] | undefined {
    const isJson = typeof value !== 'string' || has(itemOf(shape), 'object', 'array');
    const list = isJson ? this.#jsonList(shape, value) : undefined;
    if (!list) return undefined;
    // In a form, OpenAPI sends each item by itself, and that item may be a list.
    const first = itemOf(shape, 0);
    const isItem =
      hasLevelsOf(first, list) && (this.#source.place === 'body' || !hasLevelsOf(shape, list));
    if (isItem && has(first, 'array')) return undefined;
    return this.#choices.at(0, () => this.#choices.mayConvert(first, value)) ? list : undefined;
  }

  #jsonList(shape: Shape, value: SentValue): unknown[] | undefined {
    const isPart = typeof value === 'object' && !takesFile(itemOf(shape));
    const content = typeof value === 'string' ? value : isPart && jsonIn(value);
    return content ? this.#source.json.parseList(content) : undefined;
  }

  /** An item is a list only if it is a JSON array. In a recursive shape, a list of one would have no end. */
  #item(shape: Shape, item: SentValue | SentField): unknown {
    if (item instanceof SentField) return this.#nested(shape, item);
    if (typeof item === 'string' && isBlank(item) && !takesBlank(shape, item)) return undefined;
    return this.#one(shape, item, () => {
      const list = has(shape, 'array') ? this.#jsonList(shape, item) : undefined;
      const isJson = list && this.#choices.mayConvert(shape, item);
      return isJson ? fromJson(shape, list, this.#choices) : item;
    });
  }

  #items(shape: Shape, items: readonly (SentValue | SentField)[]): unknown[] | undefined {
    const converted = items.map((item, index) =>
      this.#choices.at(index, () => this.#item(itemOf(shape, index), item)),
    );
    // In a tuple, dropping an item would move the later ones.
    if (items.length > 1 && shape.some(({ prefix }) => prefix.length > 0)) return converted;
    const present = converted.filter((item) => item !== undefined);
    return present.length > 0 || items.length === 0 ? present : undefined;
  }

  #nested(shape: Shape, field: SentField): unknown {
    const { values, members } = field;
    if (!members) return this.#leaf(shape, sentOf(shape, field, this.#source));
    const entries = [...members];
    if (has(shape, 'array') && entries.every(([key]) => isIndex(key))) {
      entries.sort(([a], [b]) => Number(a) - Number(b));
      return this.#items(shape, [...values, ...entries.map(([, item]) => item)]);
    }
    const fitting = narrow(shape, (name) => members.get(name));
    const present = entries.flatMap(([name, member]) => {
      const part = memberOf(fitting, name) ?? ANY;
      const value = this.#choices.at(name, () => this.#nested(part, member));
      return value === undefined ? [] : [[name, value]];
    });
    // fromEntries defines its keys, so "__proto__" is a member like any other.
    const object = present.length > 0 ? Object.fromEntries(present) : undefined;
    // A name that has both a value and members was given twice, which the schema gets to see.
    return values.every(isBlank) ? object : [...values, object];
  }

  /** A blank that the schema refuses is absent, as it is for a field of its own. */
  #leaf(shape: Shape, sent: Sent): unknown {
    const isAbsent =
      sent === '' && has(shape, 'undefined') && this.#choices.mayConvert(shape, sent);
    return isAbsent ? undefined : this.convert(shape, sent);
  }
}

/** Whether parsed JSON has lists just where a shape has them, which tells a list from its items. */
function hasLevelsOf(shape: Shape, value: unknown): boolean {
  if (!Array.isArray(value))
    return value === null
      ? has(shape, 'null', 'any')
      : shape.some(({ type }) => type !== 'array' && type !== 'null');
  if (!has(shape, 'array')) return has(shape, 'any');
  const fitsTuple = shape.some(
    ({ type, prefix, items }) =>
      type === 'array' && (items.length > 0 || prefix.length === value.length),
  );
  return fitsTuple && value.every((item, index) => hasLevelsOf(itemOf(shape, index), item));
}

function takesFile(shape: Shape): boolean {
  return shape.some(
    ({ type, isPreprocessed }) => type === 'file' || type === 'any' || isPreprocessed,
  );
}
