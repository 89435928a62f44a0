import type { KnownClient } from '../accounts/account-records.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { OAuthError, required } from '../core/oauth-error.js';
import { isRegistered, losesTls } from '../core/redirect-uris.js';
import type { Core } from '../core/settings.js';
import { requireGrant } from './client-auth.js';
import type { CodeBinding } from './record-shapes.js';
import type { Asked } from './resources.js';

/** What a client asks of the authorization endpoint. */
export interface CodeRequest extends Asked {
  clientId: string;
  /** May be left out if the client has exactly one. */
  redirectUri?: string;
  /** A PKCE challenge made with S256. A public client must send one. */
  codeChallenge?: string;
  /** Goes into the ID token. */
  nonce?: string;
}

/** A client, and a URI at which it is safe to answer it. */
export interface RedirectTarget {
  readonly client: KnownClient;
  readonly redirectUri: string;
  readonly redirectUriGiven: boolean;
}

const S256_CHALLENGE = /^[\w-]{43}$/;

/** Until this has passed, nothing may be sent to the redirect URI (RFC 6749 4.1.2.1). */
export async function findRedirect(
  { registry, issuer }: Pick<Core & Accounts, 'registry' | 'issuer'>,
  { clientId, redirectUri }: Partial<CodeRequest>,
  context: unknown,
): Promise<RedirectTarget> {
  const client = await registry.findClient(required('client_id', clientId), context);
  if (!client) throw new OAuthError('invalid_client', 'The client is unknown');

  const registered = client.redirectUris ?? [];
  const only = registered.length === 1 ? registered[0] : undefined;
  const uri = required('redirect_uri', redirectUri || only);
  if (!isRegistered(registered, uri)) {
    throw new OAuthError('access_denied', 'The redirect_uri is not registered for this client');
  }
  if (losesTls(issuer, uri)) {
    throw new OAuthError('access_denied', 'The redirect_uri may use http only on loopback');
  }
  return { client, redirectUri: uri, redirectUriGiven: Boolean(redirectUri) };
}

export function bindCode(
  target: RedirectTarget,
  { codeChallenge: challenge, nonce }: Partial<CodeRequest>,
): CodeBinding {
  const { client, redirectUri, redirectUriGiven } = target;
  requireGrant(client, 'authorization_code');
  if (!challenge && client.public === true) {
    throw new OAuthError('invalid_request', 'A public client must send a code_challenge');
  }
  if (challenge && !S256_CHALLENGE.test(challenge)) {
    throw new OAuthError('invalid_request', 'The code_challenge is not 43 characters of base64url');
  }
  return { redirectUri, redirectUriGiven, codeChallenge: challenge || undefined, nonce };
}
