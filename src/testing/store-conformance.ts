import { randomUUID } from 'node:crypto';
import { checkOptions, is } from '../options.js';
import type { Store } from '../stores/index.js';
import { STORE_CHECKS } from './store-conformance-checks.js';
import { hasScan } from './store-model.js';
import { SCAN_CHECKS } from './store-scan-checks.js';

/** One thing that every store must do. */
export interface StoreCheck {
  readonly name: string;
  /** Rejects if the store does not do it. */
  run(): Promise<void>;
}

/** The options of {@link storeConformance}. */
export interface StoreConformanceOptions {
  /** Called by a check that does not apply to the store. Default: prints a warning. */
  onSkip?: (name: string, reason: string) => void;
}

const warn = (name: string, reason: string) => console.warn(`Skipped "${name}": ${reason}`);

/**
 * The checks that a `Store` must pass, for any test runner. Each calls `openStore` once and
 * works under a kind of its own, so the store need not be empty. They leave records behind.
 *
 * @example
 * for (const { name, run } of storeConformance(() => myStore())) test(name, run);
 */
export function storeConformance(
  openStore: () => Store | PromiseLike<Store>,
  options: StoreConformanceOptions = {},
): StoreCheck[] {
  checkOptions('storeConformance', options, { onSkip: is.function });
  const { onSkip = warn } = options;
  const newKind = () => `check_${randomUUID().slice(0, 8)}`;

  const forAll = Object.entries(STORE_CHECKS).map(([name, check]) => ({
    name,
    run: async () => check(await openStore(), newKind()),
  }));
  const withScan = Object.entries(SCAN_CHECKS).map(([name, check]) => ({
    name,
    async run() {
      const store = await openStore();
      if (hasScan(store)) await check(store, newKind());
      else onSkip(name, 'the store has no scan');
    },
  }));
  return [...forAll, ...withScan];
}
