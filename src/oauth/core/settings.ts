import { is } from '../../options.js';
import type { Store } from '../../stores/store.js';
import { STORE_METHODS } from '../../stores/store.js';
import type { Emit, EventFeature, OAuthEvent } from './events.js';
import { eventEmitter } from './events.js';
import { isSeconds, someOf, withMethods } from './option-rules.js';
import type { Separator } from './scope-set.js';
import { isSeparator } from './scope-set.js';
import { digest } from './secrets/digest.js';
import type { EncryptionKey } from './secrets/vault.js';
import { keyBytes, Vault } from './secrets/vault.js';
import type { Storage } from './storage.js';
import { createStorage } from './storage.js';
import type { ThrottleOptions } from './throttle/throttle.js';
import { Throttle } from './throttle/throttle.js';
import { isBaseUrl } from './urls.js';

/** The options that every part of the server depends on. */
export interface CoreOptions {
  /** The server's public URL, without a query. It may have a path. */
  issuer: string;
  store: Store;
  /** Default: `'.'`. With `':'`, scopes look like `payments:read` and `payments:*`. */
  scopeSeparator?: Separator;
  throttle?: ThrottleOptions;
  /** Encrypts factors and signing keys in the store. The first key encrypts, and all decrypt. */
  encryptionKeys?: readonly EncryptionKey[];
  /** Called for sign-ins, tokens and account changes. It is not awaited. */
  onEvent?: (event: OAuthEvent) => unknown;
}

export const CORE_RULES = {
  issuer: is.required(isBaseUrl),
  store: is.required(withMethods(STORE_METHODS)),
  scopeSeparator: isSeparator,
  throttle: is.shape({
    attempts: is.integer(1),
    accountAttempts: is.integer(1),
    sourceAttempts: is.integer(1),
    window: isSeconds,
  }),
  encryptionKeys: someOf(
    'a list of one or more keys of 32 bytes, each a Buffer or in hex or base64',
    (key) => keyBytes(key) !== undefined,
  ),
  onEvent: is.function,
};

export interface Core {
  readonly issuer: string;
  readonly separator: Separator;
  /** The application keeps the accounts, so one name may be two accounts at two issuers. */
  readonly hasDirectory: boolean;
  readonly storage: Storage;
  readonly throttle: Throttle;
  readonly emit: Emit;
}

export function createCore(
  options: CoreOptions,
  hasDirectory: boolean,
  features: readonly EventFeature[],
): Core {
  const { issuer, scopeSeparator: separator = '.' } = options;
  const namespace = hasDirectory ? `${digest(issuer).slice(0, 12)} ` : '';
  const storage = createStorage(options.store, new Vault(options.encryptionKeys), namespace);
  const emit = eventEmitter(options.onEvent, features);
  const throttle = new Throttle({ ...storage, hasDirectory, emit }, options.throttle);
  return { issuer, separator, hasDirectory, storage, throttle, emit };
}
