import type { TypeName } from '../../schemas/outline.js';
import type { Shape, Variant } from '../../schemas/shape.js';

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** The time to read a bigint grows faster than its length, so the digits have a limit. */
const INTEGER = /^[-+]?\d{1,4000}$/;
/** RFC 3339, with optional seconds, or a date alone. A time without an offset names no instant. */
const DATE = /^(\d{4}-\d\d-(\d\d))(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d))?$/i;
/** A checkbox sends `on`. */
const TRUE = /^(?:true|1|on|yes)$/i;
const FALSE = /^(?:false|0|off|no)$/i;

function toNumber(text: string): number | undefined {
  const number = NUMBER.test(text) ? Number(text) : Number.NaN;
  if (!Number.isFinite(number)) return undefined;
  // A long id would be rounded to another id.
  const isRounded = !Number.isSafeInteger(number) && INTEGER.test(text) && String(number) !== text;
  return isRounded ? undefined : number;
}

function toDate(text: string): Date | undefined {
  const [, date, day] = DATE.exec(text) ?? [];
  // `Date` takes the 30th of February for a day in March.
  if (date === undefined || new Date(date).getUTCDate() !== Number(day)) return undefined;
  const instant = new Date(text);
  return Number.isNaN(instant.getTime()) ? undefined : instant;
}

function toBoolean(text: string): boolean | undefined {
  if (TRUE.test(text)) return true;
  return FALSE.test(text) ? false : undefined;
}

export type Parsers = readonly [type: TypeName, parse: (text: string) => unknown][];

/** For the types that JSON writes as strings. */
export const JSON_PARSERS: Parsers = [
  ['bigint', (text) => (INTEGER.test(text) ? BigInt(text) : undefined)],
  ['date', toDate],
];

/** In a union the first that fits counts, so `1` is a number before it is `true`. */
export const TEXT_PARSERS: Parsers = [
  ['number', toNumber],
  ...JSON_PARSERS,
  ['boolean', toBoolean],
  ['null', (text) => (text === 'null' ? null : undefined)],
];

/** The value that a text stands for in a shape, or undefined if the shape has no type for it. */
export function parseScalar(shape: Shape, text: string, parsers: Parsers): unknown {
  for (const [type, parse] of parsers) {
    for (const variant of shape) {
      const value = variant.type === type ? parse(text) : undefined;
      if (value !== undefined && lists(variant, value)) return value;
    }
  }
  return undefined;
}

/** Whether a variant may take a string, number or boolean just as it is. */
export function takesAsIs(variant: Variant, value: unknown): boolean {
  if (variant.isPreprocessed || variant.type === 'any') return true;
  return variant.type !== 'object' && variant.type === typeof value && lists(variant, value);
}

function lists({ values }: Variant, value: unknown): boolean {
  return values?.includes(value) ?? true;
}
