export type MaybePromise<T> = T | PromiseLike<T>;

/** True for any thenable, since query builders and promise libraries are not `Promise`s. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

function ignore(): void {}

/** For work that a client can make fail while its handler still awaits something else. */
export function awaitableLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}
