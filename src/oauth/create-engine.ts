import { withDefaults } from '../options.js';
import { batched } from '../stores/batched.js';
import type { Store } from '../stores/store.js';
import {
  directoryRegistry,
  type Registry,
  storeRegistry,
  withRegistered,
} from './accounts/registry.js';
import { eventEmitter } from './core/events.js';
import { digest } from './core/secrets/digest.js';
import { Vault } from './core/secrets/vault.js';
import { format2Of } from './core/storage.js';
import { Throttle } from './core/throttle/throttle.js';
import type { Engine, Registration } from './engine/engine.js';
import { OpenId } from './features/openid/openid.js';
import { withDocuments } from './features/registration/client-documents.js';
import type { OAuthOptions } from './settings.js';
import { AccessJwts } from './tokens/keys/access-jwts.js';
import { KeyRing } from './tokens/keys/key-ring.js';
import { readKeys } from './tokens/keys/signing-keys.js';
import { type KeyStorage, storedKeys } from './tokens/keys/stored-keys.js';
import { resolveExpiry } from './tokens/lifetimes.js';
import { Resources } from './tokens/resources.js';

const REGISTRATION_DEFAULTS: Registration = {
  scope: [],
  maxClients: 10_000,
  perSource: 20,
  unusedLifetime: 86_400,
};

export function createEngine(options: OAuthOptions): Engine {
  const { issuer, scopeSeparator: separator = '.', registration, yubico } = options;
  const store = batched(options.store);
  const hasOwnDirectory = options.directory !== undefined;
  const namespace = hasOwnDirectory ? `${digest(issuer).slice(0, 12)} ` : '';
  const storage = { store, vault: new Vault(options.encryptionKeys), useFormat2: format2Of(store) };
  const shared = { store, namespace, hasOwnDirectory, emit: eventEmitter(options.onEvent) };

  return {
    issuer,
    ...storage,
    ...shared,
    ...signersFor(options, storage),
    registry: registryFor(options, store),
    hasOwnLogin: options.login !== undefined,
    throttle: new Throttle(shared, options.throttle),
    separator,
    partialGrants: options.partialGrants ?? false,
    resources: new Resources(options.resources ?? {}, separator),
    expiry: resolveExpiry(options.expiry),
    refreshGrace: options.refreshGrace ?? 0,
    generateToken: options.generateToken,
    passwordGrantWithoutClient: options.passwordGrantWithoutClient ?? false,
    device: options.device ?? false,
    customGrants: new Map(Object.entries(options.customGrants ?? {})),
    registration: registration && withDefaults(REGISTRATION_DEFAULTS, registration),
    hasClientDocuments: options.clientDocuments !== undefined,
    yubico: yubico && { ...yubico },
  };
}

function registryFor(options: OAuthOptions, store: Store): Registry {
  const { issuer, directory, registration, clientDocuments, device = false } = options;
  let registry = directory ? directoryRegistry(directory) : storeRegistry(store);
  if (directory && registration) registry = withRegistered(registry, store, issuer);
  return clientDocuments ? withDocuments(registry, clientDocuments, { issuer, device }) : registry;
}

function signersFor(options: OAuthOptions, storage: KeyStorage): Pick<Engine, 'jwt' | 'openid'> {
  const { issuer, jwt, openid, directory } = options;
  const given = jwt?.keys && readKeys(jwt.keys);
  const ring = new KeyRing(async () => given ?? storedKeys(storage, 'jwt'));
  const accessJwts = jwt && new AccessJwts(issuer, ring, jwt);
  if (!openid) return { jwt: accessJwts, openid: undefined };

  // Every OpenID client takes RS256, so ID tokens need an RSA key even where access tokens have none.
  const hasRsa = given?.some(({ key, alg }) => alg === 'RS256' && key.type === 'private') ?? true;
  const idRing = jwt && hasRsa ? ring : new KeyRing(() => storedKeys(storage, 'id_token'));
  const hooks = openid === true ? {} : openid;
  return { jwt: accessJwts, openid: new OpenId(issuer, idRing, hooks, directory !== undefined) };
}
