import type { ScanOptions, Store } from '../stores/index.js';

export type ScanningStore = Store & Required<Pick<Store, 'scan'>>;

export const hasScan = (store: Store): store is ScanningStore => typeof store.scan === 'function';

/** Six hex digits for each code point, so that `<` and `startsWith` on these are those of `scan`. */
const spell = (key: string) =>
  Array.from(key, (one) => Number(one.codePointAt(0)).toString(16).padStart(6, '0')).join('');

interface Entry {
  readonly kind: string;
  readonly key: string;
  readonly spelt: string;
  readonly value: unknown;
  readonly isPermanent: boolean;
}

/** What a store must do, as plainly as it can be said. No time passes: only a `ttl` of 0 expires. */
export function modelStore(): ScanningStore {
  const entries = new Map<string, Entry>();
  const idOf = (kind: string, key: string) => JSON.stringify([kind, key]);
  const get = (kind: string, key: string) => entries.get(idOf(kind, key))?.value;
  const ofKind = (kind: string) => [...entries.values()].filter((entry) => entry.kind === kind);

  /** Without `ttl`, the record keeps the expiry that it has. */
  function put(kind: string, key: string, value: unknown, ttl?: number): true {
    const id = idOf(kind, key);
    const isPermanent =
      ttl === undefined ? entries.get(id)?.isPermanent !== false : ttl === Infinity;
    if (ttl !== undefined && ttl <= 0) entries.delete(id);
    else entries.set(id, { kind, key, spelt: spell(key), value, isPermanent });
    return true;
  }

  function refuseIf(isWrong: boolean): void {
    if (isWrong) throw new Error('refused');
  }

  return {
    get,

    add(kind, key, value, ttl) {
      refuseIf(value === undefined || Number.isNaN(ttl));
      return get(kind, key) === undefined && put(kind, key, value, ttl);
    },

    replace(kind, key, previous, next, ttl) {
      refuseIf(next === undefined || Number.isNaN(ttl));
      const isSame = JSON.stringify(get(kind, key)) === JSON.stringify(previous);
      return previous !== undefined && isSame && put(kind, key, next, ttl);
    },

    delete: (kind, key) => entries.delete(idOf(kind, key)),

    list: (kind) => ofKind(kind).flatMap(({ value, isPermanent }) => (isPermanent ? [value] : [])),

    scan: (kind, { prefix = '', after, limit = 100 }: ScanOptions = {}) =>
      ofKind(kind)
        .filter(({ spelt }) => spelt.startsWith(spell(prefix)))
        .filter(({ spelt }) => after === undefined || spelt > spell(after))
        .sort((a, b) => (a.spelt < b.spelt ? -1 : 1))
        .slice(0, limit)
        .map(({ key, value }) => ({ key, value })),

    advance(kind, key, value) {
      const last = get(kind, key);
      refuseIf(!Number.isFinite(value) || (last !== undefined && typeof last !== 'number'));
      return (last === undefined || value > Number(last)) && put(kind, key, value, Infinity);
    },

    count(kind, key, ttl) {
      const last = get(kind, key);
      refuseIf(Number.isNaN(ttl) || (last !== undefined && !Number.isInteger(last)));
      const total = Number(last ?? 0) + 1;
      put(kind, key, total, last === undefined ? ttl : undefined);
      return total;
    },
  };
}
