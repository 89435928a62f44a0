export type MaybePromise<T> = T | PromiseLike<T>;

/** True for any thenable, since query builders and promise libraries are not `Promise`s. */
export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}
