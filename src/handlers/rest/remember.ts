/** Real clients send a few dozen different values, none of them long. */
const MAX_ENTRIES = 100;
const MAX_KEY_LENGTH = 500;

/**
 * Memoises a function of a header's value. Starting afresh when full is enough for so few keys,
 * and unlike an LRU cache this costs nothing to build, which a resource may do on each request.
 */
export function remember<T>(compute: (header: string) => T): (header: string) => T {
  const results = new Map<string, T>();
  return (header) => {
    const known = results.get(header);
    if (known !== undefined || results.has(header)) return known as T;

    const result = compute(header);
    if (results.size === MAX_ENTRIES) results.clear();
    if (header.length <= MAX_KEY_LENGTH) results.set(header, result);
    return result;
  };
}
