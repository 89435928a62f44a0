import type { KnownClient } from '../../accounts/account-records.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isOwnedHost } from '../../core/redirect-uris.js';
import { isAbsent, splitProtocol } from '../../core/scopes.js';
import type { Core } from '../../core/settings.js';
import type { SignIns } from '../../sign-in/create-sign-in.js';
import type { Question, SignInRequest } from '../../sign-in/sign-in-request.js';
import { promptsOf } from '../../sign-in/sign-in-request.js';
import { requireGrant } from '../../tokens/client-auth.js';
import type { RedirectTarget } from '../../tokens/code-request.js';
import { bindCode } from '../../tokens/code-request.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import { askedIn } from '../../tokens/grants/token-grant.js';
import type { CodeBinding } from '../../tokens/record-shapes.js';
import type { Asked } from '../../tokens/resources.js';
import type { Identity } from '../../tokens/token-feature.js';
import { Params } from '../params.js';
import { checkResponseMode } from './auth-response.js';
import { maxAgeIn } from './return-door.js';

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
const PACKED_WITH_SESSIONS = ['nonce', 'prompt', 'max_age', 'id_token_hint', 'login_hint'];
/** That input. It also marks a POST as one from the form. */
const FORM_FIELD = 'login_form';
const MAX_LENGTHS = { state: 8192, nonce: 1024 };

export interface AuthParts
  extends Pick<Core & Tokens & SignIns, 'issuer' | 'policy' | 'resources' | 'hasSessions'> {
  readonly identity: () => Identity | undefined;
}

/** An authorization request that has passed every check which needs no user. */
export interface AuthRequest extends SignInRequest {
  readonly question: Question;
  readonly responseType: 'code' | 'token';
  readonly binding: CodeBinding;
}

/** Undoes the packing of a form's parameters. */
export function unpack(params: Params): Params {
  const known = [...PACKED, ...PACKED_WITH_SESSIONS, 'resource'];
  const pairs = [...new URLSearchParams(params.get(FORM_FIELD))];
  const packed = pairs.filter(([name, value]) => value !== '' && known.includes(name));
  if (packed.length === 0) return params;
  const names = new Set(packed.map(([name]) => name));
  return new Params([...packed, ...[...params.entries()].filter(([name]) => !names.has(name))]);
}

export async function readAuthRequest(
  parts: AuthParts,
  params: Params,
  target: RedirectTarget,
  context: unknown,
): Promise<AuthRequest> {
  const { client, redirectUri } = target;
  const identity = parts.identity();
  // Without these features, their parameters are as unknown as any other, and are ignored.
  const knowsPrompts = identity !== undefined || parts.hasSessions();
  const packed = knowsPrompts ? [...PACKED, ...PACKED_WITH_SESSIONS] : PACKED;
  params.refuseRepeats(...PLAIN, ...packed, 'username', 'password');
  if (identity) refuseRequestObjects(params);

  bounded(params, 'state');
  const responseType = readResponseType(params);
  checkResponseMode(params, target.redirectUri);
  const nonce = identity && bounded(params, 'nonce');
  const binding =
    responseType === 'code' ? bindWithPkce(target, params, nonce) : bindImplicit(target);
  const all = askedIn(params, parts.resources);
  const asked = identity && responseType === 'token' ? withoutOfflineAccess(all) : all;
  const access = parts.policy.askedAccess(client, asked, context);
  if (access.protocolScope?.includes('openid') && !target.redirectUriGiven) {
    throw invalidRequest('An OpenID Connect request must have a redirect_uri');
  }
  const mayBeSilent = provesItself(parts.issuer, target, responseType);
  return {
    question: { client, redirectUri, asked, access, mayBeSilent },
    responseType,
    binding,
    isBarePost: params.has('username', 'password', 'deny') && !params.has(FORM_FIELD),
    ...(knowsPrompts && (await readDemands(identity, params, client))),
    ...carry(params, asked.resource ? [...packed, 'resource'] : packed),
  };
}

/** Only a code can lead to a refresh token, so otherwise `offline_access` is ignored (Core 11). */
function withoutOfflineAccess(asked: Asked): Asked {
  if (isAbsent(asked.scope)) return asked;
  return { ...asked, scope: splitProtocol(asked.scope, (name) => name === 'offline_access').rest };
}

/** Ignoring one would drop parameters that its client believes to be in force (Core 6). */
function refuseRequestObjects(params: Params): void {
  for (const name of ['request', 'request_uri', 'registration'] as const) {
    if (!params.has(name)) continue;
    throw new OAuthError(`${name}_not_supported`, `The ${name} parameter is not supported`);
  }
}

function readResponseType(params: Params): AuthRequest['responseType'] {
  const responseType = params.get('response_type');
  if (responseType === 'code' || responseType === 'token') return responseType;
  throw new OAuthError('unsupported_response_type', 'The response_type must be code or token');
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
function provesItself(
  issuer: string,
  { client, redirectUri }: RedirectTarget,
  responseType: string,
) {
  if (client.public !== true && responseType === 'code') return true;
  if (isOwnedHost(redirectUri)) return true;
  // An http issuer is a development server, whose own single-page app has no https host.
  const isDevelopment = issuer.startsWith('http:') && redirectUri.startsWith('http:');
  return isDevelopment && client.trusted === true && !!client.redirectUris?.includes(redirectUri);
}

/** What the client asks of the sign-in itself (OpenID Connect Core 3.1.2.1). */
async function readDemands(identity: Identity | undefined, params: Params, client: KnownClient) {
  const prompts = promptsOf(params.get('prompt'));
  if (prompts.has('none') && prompts.size > 1) throw invalidRequest('prompt=none must stand alone');
  const maxAge = maxAgeIn(params);
  const token = identity && params.get('id_token_hint');
  const hint = token ? await identity?.readHint(token) : undefined;
  if (token && hint?.client !== client.id) {
    throw invalidRequest('The id_token_hint is not an ID token that was issued to this client');
  }
  return { prompts, maxAge, subject: hint?.subject, loginHint: params.get('login_hint') };
}

/** The request in the two forms in which it comes back: as hidden inputs, and as a query. */
function carry(params: Params, packedNames: string[]): Pick<SignInRequest, 'fields' | 'query'> {
  const plain = params.pick(PLAIN);
  const packed = params.pick(packedNames);
  // The input is never empty, or it would count as absent.
  const input = `${new URLSearchParams(packed)}` || 'state=';
  return {
    fields: { ...Object.fromEntries(plain), [FORM_FIELD]: input },
    query: new URLSearchParams([...plain, ...packed]),
  };
}

function invalidRequest(description: string): OAuthError {
  return new OAuthError('invalid_request', description);
}
