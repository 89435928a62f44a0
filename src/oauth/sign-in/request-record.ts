import { upsertRecord } from '../../stores/update.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import type { Grant } from '../tokens/record-shapes.js';
import type { Presence } from './browser-record.js';
import type { Trip } from './own-login.js';
import type { Proof } from './proof.js';

/** Why a sign-in ended without access. */
export type Refusal = 'denied' | 'tooManyCodes';

/** A proof that is not yet enough for a session. */
export interface Attempt {
  readonly proof: Proof;
  /** When its first part was given. */
  readonly at: number;
  /** It adds to the proof of a session, or of the application's `login`, and ends with that. */
  readonly isStepUp?: true;
  /** A page that the user must see before the proof, though complete, signs them in. */
  readonly pause?: { readonly page: string; readonly note: string };
}

/** A form that was sent, so that a second click can be told from a later use of the token. */
export interface Click {
  /** A hash of what the form sent. */
  readonly answer: string;
  readonly at: number;
  readonly repeats: number;
}

/** How a sign-in was completed, so that a second click can have the same outcome. */
export interface Completion extends Click {
  readonly proof: Proof;
  readonly signInId?: string;
  readonly agreed?: Grant;
}

/**
 * A sign-in request that is under way or has just ended, under the hash of its `otp_token`. Until a
 * request has something to remember, it is only in its page's hidden fields.
 */
export interface RequestRecord {
  /** The door that reads the query, and the path of its page. */
  readonly door: string;
  readonly path?: string;
  readonly query: string;
  readonly isBarePost?: true;
  readonly issuer: string;
  /** The browser that began it. Only a ticket of version 0.1 has none. */
  readonly presence?: Presence;
  /** The sign-in that the browser had when it began, so that a later one can be told from it. */
  readonly over?: string;
  readonly formId?: string;
  /** The name that the user typed, for when they have to start again. */
  readonly loginHint?: string;
  readonly attempt?: Attempt;
  /** What the user has said yes to. */
  readonly agreed?: Grant;
  /** When the browser was sent to the application's own `login`, and when it came back. */
  readonly trip?: Pick<Trip, 'leftAt'> & Partial<Trip>;
  /** What a feature's pages remember from one step to the next. */
  readonly notes?: Readonly<Record<string, unknown>>;
  readonly refusal?: Refusal;
  /** The click that got the session's cookie. A browser drops that reply if a second click follows. */
  readonly entry?: Click & { readonly signInId: string };
  readonly completion?: Completion;
}

const KIND = 'sign-in';
/** After this, even a page that was left open has no way back to its app. */
const LIFETIME = 86_400;
/** Some requests are stored before anyone has given a credential. */
const MAX_ANONYMOUS_PER_SOURCE = 5000;
const QUOTA_WINDOW = 600;

export class RequestRecords {
  readonly #parts: Pick<Core, 'issuer' | 'storage' | 'throttle'>;

  constructor(parts: Pick<Core, 'issuer' | 'storage' | 'throttle'>) {
    this.#parts = parts;
  }

  async find(token: string): Promise<RequestRecord | undefined> {
    const { storage, issuer } = this.#parts;
    const record = (await storage.store.get(KIND, digest(token))) as RequestRecord | undefined;
    return record?.issuer === issuer ? record : undefined;
  }

  /** Throws `slow_down` if this address has made too many records without a credential. */
  countAnonymous(source: string): Promise<void> {
    return this.#parts.throttle.quota('sign-in', source, MAX_ANONYMOUS_PER_SOURCE, QUOTA_WINDOW);
  }

  /** The caller has made the token, or holds its lock. */
  async save(token: string, fields: Omit<RequestRecord, 'issuer'>): Promise<void> {
    const { storage, issuer } = this.#parts;
    if (fields.agreed?.resources) await storage.useFormat(2);
    const record = { ...fields, issuer };
    await upsertRecord(storage.store, [KIND, digest(token)], () => record, LIFETIME * 1000);
  }

  async guesses(token: string): Promise<number> {
    return Number(
      (await this.#parts.storage.store.get('attempts', `ticket:${digest(token)}`)) ?? 0,
    );
  }

  /** Counts a guess at the request's second factor, and returns how many there have been. */
  async countGuess(token: string): Promise<number> {
    return this.#parts.storage.store.count('attempts', `ticket:${digest(token)}`, LIFETIME * 1000);
  }
}
