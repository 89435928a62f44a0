import type { Store } from '../../stores/store.js';

/** Resolves once releases that know only format 1 refuse to open the store. */
export type UseFormat2 = () => Promise<void>;

/** Await the result before writing a record that such a release would misread. */
export function format2Of(store: Store): UseFormat2 {
  let isRaised = false;
  return async () => {
    if (!isRaised) await store.raiseFormat?.(2);
    isRaised = true;
  };
}
