import { is } from '../../options.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { tableOf } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import { isBaseUrl } from '../core/urls.js';
import { ClientAuth } from './client-auth.js';
import { Decisions } from './decision.js';
import { TokenIssuer } from './issue.js';
import { type AccessJwts, accessJwts, JWT_RULES, type JwtOptions } from './keys/access-jwts.js';
import { ServerKeys } from './keys/server-keys.js';
import type { Expiry, ExpiryOptions } from './lifetimes.js';
import { EXPIRY_RULES, resolveExpiry } from './lifetimes.js';
import { Logins } from './logins.js';
import type { TokenGenerator } from './records.js';
import { TokenRecords } from './records.js';
import type { ResourceOptions } from './resources.js';
import { Resources } from './resources.js';
import { ScopePolicy } from './scope-policy.js';
import { SingleUse } from './single-use.js';
import type { TokenFeature } from './token-feature.js';
import { TokenVerifier } from './verify.js';

export interface TokenOptions {
  /** The APIs that tokens can be bound to, by URL. */
  resources?: Readonly<Record<string, ResourceOptions>>;
  /** Grants the part of the scope that the user has, in place of `invalid_scope`. */
  partialGrants?: boolean;
  /** Allows a password grant that names no client. Default: false. */
  passwordGrantWithoutClient?: boolean;
  expiry?: ExpiryOptions;
  /** Seconds for which a spent refresh token still works. Default: 0. */
  refreshGrace?: number;
  /** Default: 32 random letters and digits. */
  generateToken?: TokenGenerator;
  /** Makes the endpoints issue access tokens as JWTs, unless it has only `rotate`. */
  jwt?: JwtOptions;
}

const MAX_REFRESH_GRACE = 3600;

export const TOKEN_RULES = {
  resources: tableOf(isBaseUrl, is.object),
  partialGrants: is.boolean,
  passwordGrantWithoutClient: is.boolean,
  expiry: is.shape(EXPIRY_RULES),
  refreshGrace: is.integer(0, MAX_REFRESH_GRACE),
  generateToken: is.function,
  jwt: is.shape(JWT_RULES),
};

/** The parts that decide on, issue and check tokens. None of them knows HTTP. */
export interface Tokens {
  readonly expiry: Expiry;
  /** Whether a request may come from no client at all. */
  readonly takesNoClient: boolean;
  readonly resources: Resources;
  readonly keys: ServerKeys;
  readonly jwt: AccessJwts | undefined;
  readonly policy: ScopePolicy;
  readonly clientAuth: ClientAuth;
  readonly decisions: Decisions;
  readonly records: TokenRecords;
  readonly logins: Logins;
  readonly singleUse: SingleUse;
  readonly issue: TokenIssuer;
  readonly verify: TokenVerifier;
}

export function createTokens(
  below: Core & Pick<Accounts, 'registry' | 'subjects'>,
  options: TokenOptions,
  features: readonly TokenFeature[],
): Tokens {
  const { generateToken, partialGrants = false, refreshGrace = 0 } = options;
  const expiry = resolveExpiry(options.expiry);
  const resources = new Resources(options.resources ?? {}, below.separator);
  const policy = new ScopePolicy({ ...below, partialGrants, resources, features });
  const keys = new ServerKeys(below, expiry, options.jwt?.rotate);
  const jwt = accessJwts({ ...below, policy, keys }, options.jwt);
  const records = new TokenRecords(below);
  const logins = new Logins(below);
  const shared = { expiry, jwt, policy, records, logins };
  return {
    ...shared,
    resources,
    keys,
    takesNoClient: options.passwordGrantWithoutClient ?? false,
    clientAuth: new ClientAuth(below),
    decisions: new Decisions(),
    singleUse: new SingleUse({ ...below, ...shared, refreshGrace }),
    issue: new TokenIssuer({ ...below, ...shared, generateToken, features }),
    verify: new TokenVerifier({ ...below, ...shared, features }),
  };
}
