import { checkOptions, is } from '../../../options.js';
import { invalidOption } from '../../core/option-rules.js';
import type { Core } from '../../core/settings.js';
import type { Expiry } from '../lifetimes.js';
import { outwaitLeases } from './lease.js';
import type { KeyName } from './signing-record.js';
import type { KeyParts, KeySummary } from './stored-keys.js';
import { StoredKeys } from './stored-keys.js';

export interface KeyMethods {
  /**
   * Publishes a new signing key, which signs after ten minutes. With `revoke` it signs at once, and
   * by the time this returns no process takes a token of the earlier keys. It leaves `jwt.keys` alone.
   */
  rotateKeys(options?: { revoke?: boolean }): Promise<void>;
}

/** Seconds. It is the life of an ID token. */
const LEAST_LIFETIME = 3600;
/** Seconds. It stands for a lifetime that a function chooses. */
const UNKNOWN_LIFETIME = 30 * 86_400;
const NO_STORED_KEYS =
  'needs a key that is kept in the store: set "openid", or "jwt.audience" without "jwt.keys"';

/** All the signing keys that this server keeps in the store. */
export class ServerKeys {
  readonly #parts: KeyParts;
  readonly #rings: StoredKeys[] = [];

  constructor(core: Pick<Core, 'storage' | 'emit'>, expiry: Expiry, rotate = Infinity) {
    const lifetimes = [expiry.default, expiry.password, expiry.clientCredentials].map((lifetime) =>
      typeof lifetime === 'number' ? lifetime : UNKNOWN_LIFETIME,
    );
    const usualLifetime = Math.max(LEAST_LIFETIME, ...lifetimes) * 1000;
    this.#parts = { ...core, period: rotate * 1000, usualLifetime };
  }

  /** Call it at start-up, once for each name that is in use. */
  ring(name: KeyName): StoredKeys {
    const ring = new StoredKeys(this.#parts, name);
    this.#rings.push(ring);
    return ring;
  }

  /** Call it once the features are made. */
  checkSchedule(): void {
    if (this.#parts.period === Infinity || this.#rings.length > 0) return;
    throw invalidOption(`createOAuth: "jwt.rotate" ${NO_STORED_KEYS}`);
  }

  async list(): Promise<KeySummary[]> {
    return (await Promise.all(this.#rings.map((ring) => ring.list()))).flat();
  }

  async rotate(revoke: boolean, context: unknown): Promise<void> {
    if (this.#rings.length === 0) throw invalidOption(`rotateKeys ${NO_STORED_KEYS}`);
    await Promise.all(this.#rings.map((ring) => (revoke ? ring.revoke() : ring.rotate())));
    this.#parts.emit(revoke ? 'keys_revoked' : 'keys_rotated', {}, context);
    if (revoke) await outwaitLeases();
  }
}

export function keyMethods({ keys }: { readonly keys: ServerKeys }): KeyMethods {
  return {
    async rotateKeys(options = {}) {
      checkOptions('rotateKeys', options, { revoke: is.boolean });
      await keys.rotate(options.revoke === true, undefined);
    },
  };
}
