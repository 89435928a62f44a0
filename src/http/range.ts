import { isToken, parseList } from './syntax.js';

/** One range: `2-5` or `2-`, `-3` for the last three, or for a unit other than bytes any text. */
export type RangeSpec = { first: number; last?: number } | { suffix: number } | { other: string };

/** A parsed Range header, with its unit in lower case. */
export interface RangeRequest {
  unit: string;
  ranges: RangeSpec[];
}

/** Positions in a body of known size; both ends count. */
export interface Span {
  first: number;
  last: number;
}

const POSITIONS = /^(\d*)-(\d*)$/;

function toPosition(digits: string): number {
  return Math.min(Number(digits), Number.MAX_SAFE_INTEGER);
}

function parsePositions(text: string): RangeSpec | undefined {
  const [, from, to] = POSITIONS.exec(text) ?? [];
  if (!from) return to ? { suffix: toPosition(to) } : undefined;

  const first = toPosition(from);
  if (!to) return { first };
  const last = toPosition(to);
  return last < first ? undefined : { first, last };
}

function parseAnySpec(text: string): RangeSpec {
  return parsePositions(text) ?? { other: text };
}

export function parseRange(text: string): RangeRequest | undefined {
  const equals = text.indexOf('=');
  if (equals === -1 || !isToken(text.slice(0, equals))) return undefined;

  const unit = text.slice(0, equals).toLowerCase();
  const ranges = parseList(
    text.slice(equals + 1),
    unit === 'bytes' ? parsePositions : parseAnySpec,
  );
  return ranges?.length ? { unit, ranges } : undefined;
}

function clamp(spec: RangeSpec, size: number): Span[] {
  if ('other' in spec) return [];
  const first = 'suffix' in spec ? Math.max(0, size - spec.suffix) : spec.first;
  const last = 'suffix' in spec ? size - 1 : Math.min(spec.last ?? size, size - 1);
  return first <= last ? [{ first, last }] : [];
}

/**
 * The parts of a body that the ranges name, in the order asked for. If any overlap they are sorted
 * and joined, so that no request gets more bytes than the body has (RFC 9110 17.15).
 */
export function resolveRanges(ranges: readonly RangeSpec[], size: number): Span[] {
  const spans = ranges.flatMap((spec) => clamp(spec, size));
  const joined: Span[] = [];
  for (const { first, last } of spans.toSorted((a, b) => a.first - b.first)) {
    const previous = joined.at(-1);
    if (previous && first <= previous.last) previous.last = Math.max(previous.last, last);
    else joined.push({ first, last });
  }
  return joined.length < spans.length ? joined : spans;
}
