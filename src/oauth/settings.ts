import { DroverError } from '../errors.js';
import { checkOptions, is, isRecord, type Rule } from '../options.js';
import { hasMethods, STORE_METHODS, type Store } from '../stores/store.js';
import { isScopeList } from './accounts/account-table.js';
import { DEVICE_GRANT, DIRECTORY_METHODS, type Directory } from './accounts/directory.js';
import type { SiteOptions } from './browser/site.js';
import type { OAuthEvent } from './core/events.js';
import { isName } from './core/names.js';
import { isSeparator, type Separator } from './core/scope-set.js';
import { type EncryptionKey, keyBytes } from './core/secrets/vault.js';
import type { ThrottleOptions } from './core/throttle/throttle.js';
import { isBaseUrl, isHttpUrl } from './core/urls.js';
import type { CustomGrant, RegistrationOptions, TokenGenerator } from './engine/engine.js';
import type { OpenIdOptions } from './features/openid/openid.js';
import type { ClientDocumentOptions } from './features/registration/client-documents.js';
import type { YubicoOptions } from './features/yubikey/yubico.js';
import type { JwtOptions } from './tokens/keys/access-jwts.js';
import { type ExpiryOptions, isSeconds } from './tokens/lifetimes.js';
import type { ResourceOptions } from './tokens/resources.js';

/** The options of `createOAuth`. Times are in seconds. */
export interface OAuthOptions extends SiteOptions {
  /** The server's public URL, without a query. It may have a path. */
  issuer: string;
  store: Store;
  /** The application's own users and clients, in place of `oauth.users` and `oauth.clients`. */
  directory?: Directory;
  /** OpenID Connect: discovery, ID tokens and userinfo. It switches `session` on too. */
  openid?: boolean | OpenIdOptions;
  /** The APIs that tokens can be bound to, by URL. */
  resources?: Readonly<Record<string, ResourceOptions>>;
  /** Lets clients register themselves. */
  registration?: RegistrationOptions;
  /** Admits clients whose id is the URL of their metadata. */
  clientDocuments?: ClientDocumentOptions;
  /** The grant for devices without a browser (RFC 8628). */
  device?: boolean;
  /** Your own grants, by their `grant_type`, which is a URI. */
  customGrants?: Readonly<Record<string, CustomGrant>>;
  /** Allows a password grant that names no client. Default: false. */
  passwordGrantWithoutClient?: boolean;
  /** Grants the part of the scope that the user has, in place of `invalid_scope`. */
  partialGrants?: boolean;
  /** Default: `'.'`. With `':'`, scopes look like `payments:read` and `payments:*`. */
  scopeSeparator?: Separator;
  expiry?: ExpiryOptions;
  /** Seconds for which a spent refresh token still works. Default: 0. */
  refreshGrace?: number;
  /** Default: 32 random letters and digits. */
  generateToken?: TokenGenerator;
  /** Makes the endpoints issue access tokens as JWTs. */
  jwt?: JwtOptions;
  throttle?: ThrottleOptions;
  /** Checks the YubiKeys that are registered by `publicId` alone. */
  yubico?: YubicoOptions;
  /** Encrypts factors and signing keys in the store. The first key encrypts, and all decrypt. */
  encryptionKeys?: readonly EncryptionKey[];
  /** Hears of sign-ins, tokens and account changes. It is not awaited. */
  onEvent?: (event: OAuthEvent) => unknown;
}

const MAX_REFRESH_GRACE = 3600;
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

const withMethods = (names: string[]) =>
  is.rule(`an object with the methods ${names.join(', ')}`, (value) => hasMethods(value, names));

const someOf = (expected: string, test: (item: unknown) => boolean) =>
  is.rule(expected, (value) => Array.isArray(value) && value.length > 0 && value.every(test));

const tableOf = (keys: Rule, values: Rule) =>
  is.rule(
    `an object in which each key is ${keys.expected}, and each value is ${values.expected}`,
    (table) =>
      isRecord(table) &&
      Object.entries(table).every(([key, value]) => keys.test(key) && values.test(value)),
  );

const isLifetime = is.either(isSeconds, is.function);
const isGrantUri = is.rule(
  'a URI such as "urn:example:sms"',
  (type) => /^[a-z][\w+.-]*:[\x21-\x7e]+$/i.test(`${type}`) && type !== DEVICE_GRANT,
);
const FORM_NAMES = ['auth', 'twoFactor', 'consent', 'device', 'logout', 'account', 'message'];

const rulesFor = (scope: Rule) => ({
  issuer: is.required(isBaseUrl),
  store: is.required(withMethods(STORE_METHODS)),
  directory: withMethods(DIRECTORY_METHODS),
  name: isName,
  scopeDescriptions: tableOf(is.rule('a scope', is.string.test), is.string),
  forms: is.shape(Object.fromEntries(FORM_NAMES.map((name) => [name, is.function]))),
  openid: is.either(is.boolean, is.shape({ claims: is.function })),
  session: is.either(is.boolean, is.shape({ idle: isSeconds, maxAge: isSeconds })),
  login: is.shape({
    currentUser: is.required(is.function),
    url: is.required(is.function),
    signOut: is.function,
  }),
  resources: tableOf(isBaseUrl, is.object),
  registration: is.shape({
    scope,
    maxClients: is.integer(1),
    perSource: is.integer(1),
    unusedLifetime: isSeconds,
  }),
  clientDocuments: is.shape({ allow: is.required(is.function), scope }),
  device: is.boolean,
  customGrants: tableOf(isGrantUri, is.function),
  passwordGrantWithoutClient: is.boolean,
  partialGrants: is.boolean,
  scopeSeparator: isSeparator,
  expiry: is.shape({
    default: isLifetime,
    password: isLifetime,
    clientCredentials: isLifetime,
    refreshToken: isLifetime,
    jwtRefreshToken: isLifetime,
    code: isSeconds,
  }),
  refreshGrace: is.integer(0, MAX_REFRESH_GRACE),
  generateToken: is.function,
  jwt: is.shape({
    audience: is.required(is.either(is.string, someOf('a list of them', is.string.test))),
    keys: someOf('a list of one or more keys', (key) => typeof key === 'string' || isRecord(key)),
    claims: is.function,
  }),
  throttle: is.shape({
    attempts: is.integer(1),
    accountAttempts: is.integer(1),
    sourceAttempts: is.integer(1),
    window: isSeconds,
  }),
  yubico: is.shape({
    url: is.required(is.rule('an http or https URL', isHttpUrl)),
    clientId: is.required(is.either(is.string, is.integer(0))),
    apiKey: is.required(is.rule('base64', (key) => typeof key === 'string' && BASE64.test(key))),
    timeout: is.duration,
  }),
  encryptionKeys: someOf(
    'a list of one or more keys of 32 bytes, each a Buffer or in hex or base64',
    (key) => keyBytes(key) !== undefined,
  ),
  onEvent: is.function,
});

export function checkSettings(options: OAuthOptions): void {
  const given = options?.scopeSeparator;
  const scope = isScopeList(given && isSeparator.test(given) ? given : '.');
  checkOptions('createOAuth', options, rulesFor(scope));

  for (const [url, resource] of Object.entries(options.resources ?? {})) {
    const rules = { scope: is.required(scope), name: isName };
    checkOptions('createOAuth', resource, rules, `resources[${url}].`);
  }
  if (options.login && options.session === false) {
    const message = 'createOAuth: "login" needs sessions, so "session" cannot be false';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
}
