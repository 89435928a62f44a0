import { randomToken } from '../random.js';
import type { Store } from '../stores/store.js';
import { upsertRecord } from '../stores/update.js';

/** Ties a session to its owner's record, as that was when the session started. */
export interface Ownership {
  readonly key: string;
  readonly stamp: string;
}

const KIND = 'session-owner';

/** A session with an owner holds only while the owner's record does, so one delete ends them all. */
export class SessionOwners {
  readonly #store: Store;
  readonly #maxAge: number;
  readonly #keyOf: (owner: string) => string;

  constructor(store: Store, maxAge: number, keyOf: (owner: string) => string) {
    this.#store = store;
    this.#maxAge = maxAge;
    this.#keyOf = keyOf;
  }

  async join(owner: string): Promise<Ownership> {
    const key = this.#keyOf(owner);
    // A copy is written even if nothing changes, so that the record outlasts the new session.
    const renew = (record = { stamp: randomToken(16) }) => ({ ...record });
    const { stamp } = await upsertRecord(this.#store, [KIND, key], renew, this.#maxAge);
    return { key, stamp };
  }

  async holds({ key, stamp }: Ownership): Promise<boolean> {
    return ((await this.#store.get(KIND, key)) as Partial<Ownership> | undefined)?.stamp === stamp;
  }

  async end(owner: string): Promise<void> {
    await this.#store.delete(KIND, this.#keyOf(owner));
  }
}
