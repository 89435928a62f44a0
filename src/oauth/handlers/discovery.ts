import { DroverError } from '../../errors.js';
import { type Handler, methods } from '../../index.js';
import { checkOptions, is } from '../../options.js';
import { GRANT_TYPES } from '../accounts/directory.js';
import type { Engine } from '../engine/engine.js';
import { isBaseUrl } from '../settings.js';
import { replyError } from './client-endpoint.js';

export interface MetadataOptions {
  /** The public URL under which `/token`, `/auth` and the others are served. */
  baseUrl: string;
}

const WITH_SECRET = ['client_secret_basic', 'client_secret_post'];

export function jwksHandler(engine: Engine): Handler<unknown, unknown> {
  return methods<unknown, unknown>({
    async GET(req) {
      try {
        req.replyJson(200, { keys: (await engine.jwt?.publicKeys()) ?? [] });
      } catch (error) {
        replyError(engine, req, error);
      }
    },
  });
}

/** RFC 8414. Nothing in it comes from the request, whose Host anyone can choose. */
export function metadataHandler(engine: Engine): Handler<MetadataOptions, unknown> {
  return {
    ...methods<MetadataOptions, unknown>({
      GET: (req, { baseUrl }) => req.replyJson(200, metadata(engine, withoutLastSlash(baseUrl))),
    }),
    checkRoute({ pattern }, opts) {
      checkOptions(`metadataHandler at ${pattern}`, opts, { baseUrl: is.required(isBaseUrl) });
    },
  };
}

function metadata({ issuer, jwt }: Engine, base: string) {
  return {
    issuer,
    authorization_endpoint: `${base}/auth`,
    token_endpoint: `${base}/token`,
    revocation_endpoint: `${base}/revoke`,
    introspection_endpoint: `${base}/introspect`,
    jwks_uri: jwt && `${base}/jwks`,
    response_types_supported: ['code', 'token'],
    response_modes_supported: ['query', 'fragment'],
    grant_types_supported: GRANT_TYPES,
    code_challenge_methods_supported: ['S256'],
    token_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    revocation_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    introspection_endpoint_auth_methods_supported: WITH_SECRET,
    authorization_response_iss_parameter_supported: true,
  };
}

/** RFC 8414 3.1 puts the issuer's path after the well-known name. */
export function metadataPath({ issuer }: Engine): string {
  return `/.well-known/oauth-authorization-server${withoutLastSlash(new URL(issuer).pathname)}`;
}

/** Where clients find routes that are mounted at `prefix`. */
export function defaultBaseUrl({ issuer }: Engine, prefix: string): string {
  if (!isPattern(prefix)) return new URL(issuer).origin + prefix;
  if (new URL(issuer).pathname !== '/') return issuer;
  const message = `routes: the prefix ${prefix} is a pattern, so the metadata needs the "baseUrl" option`;
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

export function isPattern(prefix: string): boolean {
  return /\/:|\[/.test(prefix);
}

export function withoutLastSlash(path: string): string {
  return path.endsWith('/') ? path.slice(0, -1) : path;
}
