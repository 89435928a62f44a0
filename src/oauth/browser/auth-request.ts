import { OAuthError } from '../core/oauth-error.js';
import { isOwnedHost } from '../core/redirect-uris.js';
import { splitProtocol } from '../core/scopes.js';
import { Params } from '../http/params.js';
import { requireGrant } from '../tokens/client-auth.js';
import { bindCode, type RedirectTarget } from '../tokens/code-request.js';
import { askedIn } from '../tokens/grants/token-grant.js';
import type { ClientGoal, CodeBinding } from '../tokens/record-shapes.js';
import { type Asked, askedAccess } from '../tokens/scope-policy.js';
import { promptsOf, type SignInRequest } from './errand.js';
import type { PageRequest } from './site.js';
import { FRESH_SINCE } from './visitors.js';

/** Each has a hidden input of its own. */
const PLAIN = [
  'response_type',
  'client_id',
  'redirect_uri',
  'scope',
  'code_challenge',
  'code_challenge_method',
];
/** These travel form-encoded in one input, since a browser rewrites line breaks in a field. */
const PACKED = ['state', 'response_mode'];
const PACKED_WITH_SESSIONS = [
  'nonce',
  'prompt',
  'max_age',
  'id_token_hint',
  'login_hint',
  FRESH_SINCE,
];
/** That input. It also marks a POST as one from the form. */
const FORM_FIELD = 'login_form';
const MAX_LENGTHS = { state: 8192, nonce: 1024 };

/** Undoes the packing of a form's parameters. */
export function unpack(params: Params): Params {
  const known = [...PACKED, ...PACKED_WITH_SESSIONS, 'resource'];
  const pairs = [...new URLSearchParams(params.get(FORM_FIELD))];
  const packed = pairs.filter(([name, value]) => value !== '' && known.includes(name));
  if (packed.length === 0) return params;
  const names = new Set(packed.map(([name]) => name));
  return new Params([...packed, ...[...params.entries()].filter(([name]) => !names.has(name))]);
}

/** Makes every check on an authorization request that needs no user. */
export async function readAuthRequest(
  visit: PageRequest,
  target: RedirectTarget,
): Promise<SignInRequest> {
  const { engine, site, params } = visit;
  const { client, redirectUri } = target;
  // Without these features, their parameters are as unknown as any other, and are ignored.
  const knowsPrompts = engine.openid !== undefined || site.sessions !== undefined;
  const packed = knowsPrompts ? [...PACKED, ...PACKED_WITH_SESSIONS] : PACKED;
  params.refuseRepeats(...PLAIN, ...packed, 'username', 'password');
  if (engine.openid) refuseRequestObjects(params);

  const goal = readGoal(visit, target);
  const asked = askedFor(visit, goal);
  const access = askedAccess(engine, client, asked);
  if (access.protocolScope?.includes('openid') && !target.redirectUriGiven) {
    throw invalidRequest('An OpenID Connect request must have a redirect_uri');
  }
  const mayBeSilent = provesItself(visit, target, goal);
  const demands = knowsPrompts ? await readDemands(visit, target) : { prompts: new Set<string>() };
  return {
    client,
    redirectUri,
    goal,
    asked,
    access,
    mayBeSilent,
    signInOnly: client.trusted === true && mayBeSilent && !demands.prompts.has('consent'),
    isBarePost: params.get(FORM_FIELD) === undefined,
    ...demands,
    ...carry(params, asked.resource ? [...packed, 'resource'] : packed),
  };
}

/** Only a code can lead to a refresh token, so otherwise `offline_access` is ignored (Core 11). */
function askedFor({ engine, params }: PageRequest, { responseType }: ClientGoal): Asked {
  const asked = askedIn(engine, params);
  if (!engine.openid || responseType === 'code') return asked;
  return { ...asked, scope: splitProtocol(asked.scope, (name) => name === 'offline_access').rest };
}

/** Ignoring one would drop parameters that its client believes to be in force (Core 6). */
function refuseRequestObjects(params: Params): void {
  for (const name of ['request', 'request_uri', 'registration'] as const) {
    if (params.get(name) === undefined) continue;
    throw new OAuthError(`${name}_not_supported`, `The ${name} parameter is not supported`);
  }
}

function readGoal({ engine, params }: PageRequest, target: RedirectTarget): ClientGoal {
  const state = bounded(params, 'state');
  const responseType = params.get('response_type');
  if (responseType !== 'code' && responseType !== 'token') {
    throw new OAuthError('unsupported_response_type', 'The response_type must be code or token');
  }
  // A token in a query would end up in the client's logs.
  const modes = responseType === 'code' ? ['query', 'fragment'] : ['fragment'];
  const mode = params.get('response_mode');
  if (mode !== undefined && !modes.includes(mode)) {
    throw invalidRequest(`The response_mode must be ${modes.join(' or ')}`);
  }
  const nonce = engine.openid && bounded(params, 'nonce');
  const binding =
    responseType === 'code' ? bindWithPkce(target, params, nonce) : bindImplicit(target);
  return { binding, responseType, state, responseMode: mode === 'fragment' ? mode : undefined };
}

function bounded(params: Params, name: keyof typeof MAX_LENGTHS): string | undefined {
  const value = params.get(name);
  if ((value?.length ?? 0) > MAX_LENGTHS[name]) throw invalidRequest(`The ${name} is too long`);
  return value;
}

function bindWithPkce(target: RedirectTarget, params: Params, nonce?: string): CodeBinding {
  const binding = bindCode(target, { codeChallenge: params.get('code_challenge'), nonce });
  // No method means plain (RFC 7636 4.3), which shows the verifier to whoever sees the request.
  const expected = binding.codeChallenge === undefined ? undefined : 'S256';
  if (params.get('code_challenge_method') === expected) return binding;
  throw invalidRequest('PKCE takes a code_challenge with code_challenge_method=S256');
}

function bindImplicit({ client, redirectUri, redirectUriGiven }: RedirectTarget): CodeBinding {
  requireGrant(client, 'implicit');
  return { redirectUri, redirectUriGiven };
}

/** Whether only the real client can use what is sent to the redirect URI (RFC 8252 8.6). */
function provesItself({ engine }: PageRequest, target: RedirectTarget, goal: ClientGoal): boolean {
  const { client, redirectUri } = target;
  if (client.public !== true && goal.responseType === 'code') return true;
  if (isOwnedHost(redirectUri)) return true;
  // An http issuer is a development server, whose own single-page app has no https host.
  const isDevelopment = engine.issuer.startsWith('http:') && redirectUri.startsWith('http:');
  return isDevelopment && client.trusted === true && !!client.redirectUris?.includes(redirectUri);
}

/** What the client asks of the sign-in itself (OpenID Connect Core 3.1.2.1). */
async function readDemands({ engine, params }: PageRequest, { client }: RedirectTarget) {
  const prompts = promptsOf(params.get('prompt'));
  if (prompts.has('none') && prompts.size > 1) throw invalidRequest('prompt=none must stand alone');
  const maxAge = params.get('max_age');
  if (maxAge !== undefined && !/^\d{1,12}$/.test(maxAge)) {
    throw invalidRequest('The max_age must be a whole number of seconds');
  }
  const token = engine.openid && params.get('id_token_hint');
  const hint = token ? await engine.openid?.readHint(token) : undefined;
  if (token && hint?.client !== client.id) {
    throw invalidRequest('The id_token_hint is not an ID token that was issued to this client');
  }
  return {
    prompts,
    maxAge: maxAge === undefined ? undefined : Number(maxAge),
    subject: hint?.subject,
    loginHint: params.get('login_hint'),
  };
}

/** The request in the two forms in which it comes back: as hidden inputs, and as a query. */
function carry(params: Params, packedNames: string[]): Pick<SignInRequest, 'fields' | 'query'> {
  const pairsOf = (names: string[]) =>
    [...params.entries()].filter(([name]) => names.includes(name));
  const plain = pairsOf(PLAIN);
  const packed = pairsOf(packedNames);
  return {
    // The input is never empty, or it would count as absent.
    fields: {
      ...Object.fromEntries(plain),
      [FORM_FIELD]: `${new URLSearchParams(packed)}` || 'state=',
    },
    query: new URLSearchParams([...plain, ...packed]),
  };
}

function invalidRequest(description: string): OAuthError {
  return new OAuthError('invalid_request', description);
}
