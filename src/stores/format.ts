import { DroverError } from '../errors.js';
import { storeFailure } from './time-limit.js';

/** A new store gets the oldest format, so that it suits every release until it has to be raised. */
export const FIRST_FORMAT = 1;
/** The newest format that this version reads. manual/stores.md describes each one. */
const LATEST_FORMAT = 3;

function isKnown(format: number): boolean {
  return Number.isInteger(format) && format >= FIRST_FORMAT && format <= LATEST_FORMAT;
}

/** Throws unless this version can read a store that is marked with `found`. */
export function checkFormat(owner: string, found: unknown): void {
  if (isKnown(Number(found))) return;
  const advice =
    Number(found) > LATEST_FORMAT ? 'It was written by a newer Drover: upgrade' : 'It is damaged';
  const message = `${owner}: the data is in format ${found}, and this version reads formats ${FIRST_FORMAT} to ${LATEST_FORMAT}. ${advice}`;
  throw new DroverError('DROVER_STORE_FORMAT', message);
}

/** Guards `raiseFormat`: an unknown number would lock this version out of its own store. */
export function checkFormatArgument(owner: string, format: number): void {
  if (isKnown(format)) return;
  const message = `${owner}: a format is a whole number from ${FIRST_FORMAT} to ${LATEST_FORMAT}`;
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}

/**
 * Returns the function that runs a store's operations on its server. It checks the server's format
 * before the first one, and a failed check is tried again before the next.
 */
export function performer(owner: string, readFormat: () => Promise<unknown>) {
  let passed = false;
  let running: Promise<void> | undefined;

  async function check(): Promise<void> {
    try {
      checkFormat(owner, await readFormat());
      passed = true;
    } finally {
      running = undefined;
    }
  }

  return async function perform<T>(operation: () => Promise<T>): Promise<T> {
    try {
      if (!passed) {
        running ??= check();
        await running;
      }
      return await operation();
    } catch (error) {
      throw storeFailure(owner, error);
    }
  };
}
