import type { JWTPayload } from 'jose';
import { DroverError } from '../../errors.js';
import type { Routes } from '../../index.js';
import { checkOptions, is, isRecord } from '../../options.js';
import { isReadableScope, isSeparator, type Separator, splitScopes } from '../core/scope-set.js';
import { isBaseUrl } from '../core/urls.js';
import type { Auth } from '../tokens/auth.js';
import { ACCESS_JWT_TYPE } from '../tokens/keys/access-jwts.js';
import { verifiedClaims } from '../tokens/keys/key-ring.js';
import { normalUrl } from '../tokens/resources.js';
import { type BearerHelpers, bearerHelpers } from './bearer.js';
import { RemoteKeys } from './remote-keys.js';
import { resourceMetadataRoutes } from './resource-metadata.js';

/** The options of {@link remoteBearer}. */
export interface RemoteBearerOptions {
  /** The authorization server, exactly as its metadata spells it. */
  issuer: string;
  /** This service's URL, which a token must have as its audience. */
  resource: string;
  /** The scopes that `resourceRoutes` lists. */
  scope?: readonly string[];
  /** As at the issuer. Default: `'.'`. */
  scopeSeparator?: Separator;
  /** Seconds to wait for each reply of the issuer. Default: 5. */
  timeout?: number;
}

/** The guards of a service that has no store. */
export interface RemoteBearer extends BearerHelpers {
  /** What a token stands for, or `undefined` unless it is valid for this resource. */
  resolveBearer(token: string): Promise<Auth | undefined>;
  /** The resource's metadata (RFC 9728), at its well-known path. */
  resourceRoutes(): Routes;
}

const RULES = {
  issuer: is.required(isBaseUrl),
  resource: is.required(isBaseUrl),
  scope: is.listOf(is.string),
  scopeSeparator: isSeparator,
  timeout: is.integer(1, 600),
};

/**
 * Checks JWT access tokens in another service, through the issuer's published keys. It cannot see
 * a revocation, so a token passes until it expires.
 *
 * @example
 * const bearer = remoteBearer({ issuer: 'https://auth.example.com', resource: 'https://api.example.com' });
 * const routes = [bearer.resourceRoutes(), group('/notes', [bearer.requireBearer('notes.read')], notes)];
 */
export function remoteBearer(options: RemoteBearerOptions): RemoteBearer {
  checkOptions('remoteBearer', options, RULES);
  const { issuer, resource, scope, scopeSeparator: separator = '.', timeout = 5 } = options;
  const keys = new RemoteKeys(issuer, timeout * 1000);
  const normal = normalUrl(resource);
  const expected = {
    issuer,
    audience: [
      resource,
      normal,
      ...(new URL(normal).pathname === '/' ? [normal.slice(0, -1)] : []),
    ],
    typ: ACCESS_JWT_TYPE,
    requiredClaims: ['exp', 'iat', 'sub'],
  };

  async function resolveBearer(token: string): Promise<Auth | undefined> {
    if (typeof token !== 'string') return undefined;
    const claims = await verifiedClaims(token, keys.findKey, expected);
    return claims && authOf({ ...claims, scope: scopeAt(normal, claims) }, issuer, separator);
  }

  const helpers = bearerHelpers({
    issuer,
    separator,
    resolve: resolveBearer,
    scheme: () => ({ type: 'http', scheme: 'bearer', bearerFormat: 'JWT' }),
    resourceFor(owner, named = resource) {
      if (normalUrl(named) === normal) return resource;
      const message = `${owner}: this remoteBearer protects only ${resource}`;
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    },
  });
  const resourceRoutes = () => resourceMetadataRoutes(issuer, { id: resource, scope });
  return { ...helpers, resolveBearer, resourceRoutes };
}

/** A token for several resources says what its scope comes to at each. */
function scopeAt(resource: string, { scope, resource_scope: byResource }: JWTPayload): unknown {
  if (!isRecord(byResource)) return scope;
  return Object.entries(byResource).find(([url]) => normalUrl(url) === resource)?.[1];
}

function authOf(claims: JWTPayload, issuer: string, separator: Separator): Auth {
  const { username, sub, client_id: client, device_id: deviceId, aud = [] } = claims;
  const names = typeof claims.scope === 'string' ? splitScopes(claims.scope) : [];
  const auth: Auth = {
    scope: names.filter((name) => isReadableScope(name, separator)),
    resources: [aud].flat(),
    issuedAt: Number(claims.iat) * 1000,
    expiresAt: Number(claims.exp) * 1000,
  };
  if (typeof username === 'string') Object.assign(auth, { user: username, subject: sub });
  // The issuer stands in for the client of a token that has none.
  if (typeof client === 'string' && client !== issuer) auth.client = client;
  if (typeof deviceId === 'string') auth.deviceId = deviceId;
  return auth;
}
