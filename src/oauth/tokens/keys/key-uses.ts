import type { Store } from '../../../stores/store.js';
import { upsertRecord } from '../../../stores/update.js';

/** Times are milliseconds since 1970. */
export interface KeyUse {
  /** Absent for a key that version 0.1.0 made, which did not note what it signed either. */
  readonly createdAt?: number;
  /** No token that the key has signed expires later. */
  readonly usedUntil?: number;
}

const KIND = 'key-use';
/** `usedUntil` moves in steps of this length, so that few tokens cost a write. */
const STEP = 300_000;

/** Notes how long each stored key is needed. The options cannot tell, since a token may choose its lifetime. */
export class KeyUses {
  readonly #store: Store;
  #noted = { kid: '', until: 0 };

  constructor(store: Store) {
    this.#store = store;
  }

  async of(kid: string): Promise<KeyUse> {
    return (await this.#store.get(KIND, kid)) ?? {};
  }

  async noteMade(kid: string): Promise<void> {
    await upsertRecord<KeyUse>(this.#store, [KIND, kid], (use) => ({
      ...use,
      createdAt: Date.now(),
    }));
  }

  /** Await it before the token is signed. */
  async noteToken(kid: string, expiresAt: number): Promise<void> {
    if (this.#noted.kid === kid && this.#noted.until >= expiresAt) return;
    const until = Math.ceil(expiresAt / STEP) * STEP;
    await upsertRecord<KeyUse>(this.#store, [KIND, kid], (use = {}) =>
      (use.usedUntil ?? 0) < until ? { ...use, usedUntil: until } : use,
    );
    this.#noted = { kid, until };
  }

  async forget(kid: string): Promise<void> {
    await this.#store.delete(KIND, kid);
  }
}
