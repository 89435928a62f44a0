import { DroverError } from '../errors.js';

// Every store passes its arguments through these, so that all of them take and refuse the same.

/** Some 30,000 years. Redis and Postgres cannot hold a time that is much further off. */
const MAX_TTL = 1e15;

const invalid = (message: string) => new DroverError('DROVER_INVALID_ARGUMENT', message);

/** Whole milliseconds from 0, which has expired already, to Infinity, which is permanent. */
export function toTtl(ttl: number): number;
export function toTtl(ttl: number | undefined): number | undefined;
export function toTtl(ttl: number | undefined): number | undefined {
  if (ttl === undefined || ttl === null) return undefined;
  if (ttl === Infinity) return ttl;
  const whole = Math.ceil(ttl);
  if (Number.isNaN(whole)) throw invalid("A record's ttl must be a number of milliseconds");
  return Math.min(Math.max(whole, 0), MAX_TTL);
}

/** Throws for a value of which `JSON.stringify` makes nothing. */
export function checkValue(value: unknown): void {
  const type = typeof value;
  if (type === 'undefined' || type === 'function' || type === 'symbol' || type === 'bigint') {
    throw invalid(`A record's value must be JSON, and its type is ${type}`);
  }
}

export function toJson(value: unknown): string {
  checkValue(value);
  return JSON.stringify(value);
}

/** The text that `replace` looks for. No record has the text of a `previous` that is `undefined`. */
export function previousJson(previous: unknown): string {
  return JSON.stringify(previous) ?? '';
}

export function checkAdvance(value: number): void {
  if (!Number.isFinite(Number(value))) throw invalid('advance takes a finite number');
}

/** For `count` or `advance` on a record that holds something else. */
export function notANumber(owner: string): DroverError {
  return new DroverError('DROVER_UNAVAILABLE', `${owner}: the record's value is not a counter`);
}
