import { isRecord } from '../../../options.js';
import { DEVICE_GRANT, type GrantType } from '../../accounts/directory.js';
import { isName } from '../../core/names.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isLoopback, isRedirectUri } from '../../core/redirect-uris.js';

/** What a client says about itself (RFC 7591 2). Members that Drover does not use are dropped. */
export interface ClientMetadata {
  readonly name: string | undefined;
  readonly redirectUris: string[];
  readonly postLogoutRedirectUris: string[];
  readonly grants: GrantType[];
  readonly scope: string | undefined;
  readonly authMethod: string | undefined;
}

const MAX_URIS = 20;
/** No native app owns these schemes. */
const BROWSER_SCHEME = /^(?:about|blob|file|filesystem|ftp|http|intent|view-source|wss?):/i;
/** These reorder or hide the text around a name. */
const BIDI_CONTROLS = /\p{Bidi_Control}/u;

export function invalidMetadata(description: string): OAuthError {
  return new OAuthError('invalid_client_metadata', description);
}

/** A stranger's client gets only the grants in which a user sees a consent page. */
export function readMetadata(document: unknown, hasDeviceGrant: boolean): ClientMetadata {
  if (!isRecord(document)) throw invalidMetadata('The metadata must be a JSON object');
  const offered = ['authorization_code', 'refresh_token', hasDeviceGrant && DEVICE_GRANT];
  const asked = listAt(document, 'grant_types') ?? ['authorization_code'];
  const grants = [...new Set(asked)].filter((grant) => offered.includes(grant)) as GrantType[];
  if (grants.every((grant) => grant === 'refresh_token')) {
    throw invalidMetadata('None of the grant_types is open to a client that registers itself');
  }

  const redirectUris = urisAt(document, 'redirect_uris');
  if (grants.includes('authorization_code')) {
    if (redirectUris.length === 0) throw invalidUris('redirect_uris');
    if (listAt(document, 'response_types')?.includes('code') === false) {
      throw invalidMetadata('The response_types must include code');
    }
  }
  const name = textAt(document, 'client_name');
  if (name !== undefined && (!isName.test(name) || BIDI_CONTROLS.test(name))) {
    throw invalidMetadata(`The client_name must be ${isName.expected}`);
  }
  return {
    name,
    redirectUris,
    postLogoutRedirectUris: urisAt(document, 'post_logout_redirect_uris'),
    grants,
    scope: textAt(document, 'scope'),
    authMethod: textAt(document, 'token_endpoint_auth_method'),
  };
}

function textAt(document: Record<string, unknown>, name: string): string | undefined {
  const value = document[name] ?? '';
  if (typeof value === 'string') return value || undefined;
  throw invalidMetadata(`The ${name} must be a string`);
}

function listAt(document: Record<string, unknown>, name: string): string[] | undefined {
  const value = document[name] ?? undefined;
  if (value === undefined) return undefined;
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw invalidMetadata(`The ${name} must be a list of strings`);
}

function urisAt(document: Record<string, unknown>, name: string): string[] {
  const uris = document[name] ?? [];
  if (Array.isArray(uris) && uris.length <= MAX_URIS && uris.every(isSafeUri)) return uris;
  throw invalidUris(name);
}

function isSafeUri(uri: unknown): uri is string {
  if (!isRedirectUri(uri)) return false;
  // A person reads `https://good.test@other.test` as good.test.
  const { username, password } = new URL(uri);
  return username + password === '' && (isLoopback(uri) || !BROWSER_SCHEME.test(uri));
}

function invalidUris(name: string): OAuthError {
  const kinds = "https, http on loopback, or an app's own scheme";
  const description = `The ${name} must list 1 to ${MAX_URIS} URIs without a fragment: ${kinds}`;
  return new OAuthError('invalid_redirect_uri', description);
}
