import { type Awaitable, andThen } from '../../promises.js';
import type { KnownClient } from '../accounts/account-records.js';
import { DEFAULT_GRANTS, DEVICE_GRANT, type GrantType } from '../accounts/directory.js';
import type { Registry } from '../accounts/registry.js';
import type { Parties } from '../core/events.js';
import { OAuthError } from '../core/oauth-error.js';
import type { Core } from '../core/settings.js';

/** How a client shows who it is. */
export interface ClientCredentials {
  clientId?: string;
  /** Absent for a public client. */
  clientSecret?: string;
  /** Who is asking, such as an IP address. Wrong guesses are counted for each source. */
  source?: string;
}

/** RFC 6749 2.3.1 form-encodes both halves of Basic, but many clients send them as they are. */
export interface SentCredentials extends ClientCredentials {
  /** The halves as they were sent, if decoding changed either. */
  readonly undecoded?: { readonly clientId: string; readonly clientSecret: string };
}

export function invalidClient(): OAuthError {
  return new OAuthError('invalid_client', 'Client authentication failed');
}

interface ClientAuthParts extends Pick<Core, 'throttle' | 'emit'> {
  readonly registry: Registry;
}

/** Authenticates clients within the throttle. */
export class ClientAuth {
  readonly #parts: ClientAuthParts;

  constructor(parts: ClientAuthParts) {
    this.#parts = parts;
  }

  authenticate(credentials: SentCredentials, context: unknown): Awaitable<KnownClient> {
    const { clientId, clientSecret, source } = credentials;
    if (typeof clientId !== 'string' || clientId === '') throw invalidClient();

    return andThen(this.#findSender(clientId, credentials, context), (client) => {
      // An unknown id stays out of the event, since it may be a secret sent in the wrong place.
      if (!client) throw this.#refusal({ source }, context);
      const refuse = () => this.#refusal({ client: client.id, source }, context);
      if (client.public === true) {
        if (clientSecret) throw refuse();
        return client;
      }
      if (typeof clientSecret !== 'string' || clientSecret === '') throw refuse();

      const check = () => this.#checkSecret(client, clientSecret, credentials, context);
      return andThen(this.#parts.throttle.secret(client, source, check), (verdict) => {
        if (verdict === true) return client;
        throw refuse();
      });
    });
  }

  /** For requests that may come from no client. One that claims to be a client must prove it. */
  authenticateAny(
    credentials: SentCredentials,
    context: unknown,
  ): Awaitable<KnownClient | undefined> {
    if (!credentials.clientId && !credentials.clientSecret) return undefined;
    return this.authenticate(credentials, context);
  }

  #refusal(parties: Parties, context: unknown): OAuthError {
    this.#parts.emit('client_auth_failed', parties, context);
    return invalidClient();
  }

  #findSender(id: string, { undecoded }: SentCredentials, context: unknown) {
    const { registry } = this.#parts;
    const found = registry.findClient(id, context);
    if (undecoded === undefined || undecoded.clientId === id) return found;
    return andThen(found, (client) => client ?? registry.findClient(undecoded.clientId, context));
  }

  /** Both spellings of a secret together are one guess. */
  #checkSecret(client: KnownClient, secret: string, sent: SentCredentials, context: unknown) {
    const { registry } = this.#parts;
    const { undecoded } = sent;
    const first = registry.verifySecret(client, secret, context);
    if (undecoded === undefined || undecoded.clientSecret === secret) return first;
    return andThen(
      first,
      (verdict) => verdict || registry.verifySecret(client, undecoded.clientSecret, context),
    );
  }
}

export function mayUse(client: KnownClient, grant: GrantType): boolean {
  if (grant === 'client_credentials' && client.public === true) return false;
  const grants: readonly string[] = client.grants ?? DEFAULT_GRANTS;
  return grants.includes(grant) || (grant === 'device_code' && grants.includes(DEVICE_GRANT));
}

export function requireGrant(client: KnownClient, grant: GrantType): void {
  if (mayUse(client, grant)) return;
  throw new OAuthError('unauthorized_client', `The client may not use the ${grant} grant`);
}
