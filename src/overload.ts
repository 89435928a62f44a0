import { DroverError } from './errors.js';

/** The headers of a 503 for `DROVER_UNAVAILABLE`. */
export const RETRY_SOON = { 'retry-after': 1 };

const SHARED_FOR = 1000;
/** For each error that refusals share, whether it has been logged. */
const logged = new WeakMap<object, boolean>();

/**
 * Returns a source of errors for work that is refused because there is too much. The refusals of one
 * second share one error, since a stack trace and a log line for each would add to the overload.
 */
export function overloadErrors(message: string): () => DroverError {
  let error: DroverError | undefined;
  let madeAt = 0;
  return () => {
    if (error === undefined || performance.now() - madeAt >= SHARED_FOR) {
      error = new DroverError('DROVER_UNAVAILABLE', message);
      madeAt = performance.now();
      logged.set(error, false);
    }
    return error;
  };
}

/** False for a shared error, from the second time that this is asked. */
export function isWorthLogging(error: unknown): boolean {
  if (!(error instanceof DroverError)) return true;
  const wasLogged = logged.get(error);
  if (wasLogged === false) logged.set(error, true);
  return wasLogged !== true;
}
