import { type Awaitable, andThen } from '../../promises.js';
import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { DEFAULT_GRANTS, DEVICE_GRANT, type GrantType } from '../accounts/directory.js';
import type { Registry, SecretVerdict } from '../accounts/registry.js';
import { signalOf } from '../core/call-context.js';
import type { Parties } from '../core/events.js';
import { foldName, spellingsOf } from '../core/names.js';
import { OAuthError, required } from '../core/oauth-error.js';
import type { Engine } from '../engine/engine.js';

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

/** How a user shows who they are. */
export interface UserCredentials {
  username: string;
  password: string;
  /** Needed if the user has a second factor. A recovery code will do too. */
  otp?: string;
  source?: string;
}

export function invalidClient(): OAuthError {
  return new OAuthError('invalid_client', 'Client authentication failed');
}

export function authenticateClient(
  engine: Engine,
  credentials: SentCredentials,
  context: unknown,
): Awaitable<KnownClient> {
  const { clientId, clientSecret, source } = credentials;
  if (typeof clientId !== 'string' || clientId === '') throw invalidClient();

  return andThen(findSender(engine, clientId, credentials, context), (client) => {
    if (!client) throw refusal(engine, { source }, context);
    const refuse = () => refusal(engine, { client: client.id, source }, context);
    if (client.public === true) {
      if (clientSecret) throw refuse();
      return client;
    }
    if (typeof clientSecret !== 'string' || clientSecret === '') throw refuse();

    const check = () => checkSecret(engine, client, clientSecret, credentials, context);
    return andThen(engine.throttle.secret(client, source, check), (verdict) => {
      if (verdict === true) return client;
      throw refuse();
    });
  });
}

/** An unknown id stays out of the event, since it may be a secret sent in the wrong place. */
function refusal({ emit }: Engine, parties: Parties, context: unknown): OAuthError {
  emit('client_auth_failed', parties, context);
  return invalidClient();
}

function findSender(
  { registry }: Engine,
  id: string,
  { undecoded }: SentCredentials,
  context: unknown,
): Awaitable<KnownClient | undefined> {
  const found = registry.findClient(id, context);
  if (undecoded === undefined || undecoded.clientId === id) return found;
  return andThen(found, (client) => client ?? registry.findClient(undecoded.clientId, context));
}

/** Both spellings of a secret together are one guess. */
function checkSecret(
  { registry }: Engine,
  client: KnownClient,
  secret: string,
  { undecoded }: SentCredentials,
  context: unknown,
): Awaitable<SecretVerdict> {
  const first = registry.verifySecret(client, secret, context);
  if (undecoded === undefined || undecoded.clientSecret === secret) return first;
  return andThen(
    first,
    (verdict) => verdict || registry.verifySecret(client, undecoded.clientSecret, context),
  );
}

/** For requests that may come from no client. One that claims to be a client must prove it. */
export function authenticateAnyClient(
  engine: Engine,
  credentials: SentCredentials,
  context: unknown,
): Awaitable<KnownClient | undefined> {
  if (!credentials.clientId && !credentials.clientSecret) return undefined;
  return authenticateClient(engine, credentials, context);
}

export function mayUse(client: KnownClient, grant: GrantType): boolean {
  if (grant === 'client_credentials' && client.public === true) return false;
  const grants = client.grants ?? DEFAULT_GRANTS;
  return grants.includes(grant) || (grant === 'device_code' && grants.includes(DEVICE_GRANT));
}

export function requireGrant(client: KnownClient, grant: GrantType): void {
  if (mayUse(client, grant)) return;
  throw new OAuthError('unauthorized_client', `The client may not use the ${grant} grant`);
}

/** The first factor alone. The caller must see to the second. */
export async function checkPassword(
  { registry, throttle, emit }: Engine,
  credentials: UserCredentials & Pick<ClientCredentials, 'clientId'>,
  context: unknown,
): Promise<KnownUser> {
  const typed = required('username', credentials.username);
  const password = required('password', credentials.password);
  const { source, clientId } = credentials;
  const user = await findTyped(registry, typed, context);

  const check = async () =>
    (await registry.verifyPassword(user, password, context)) && user !== undefined;
  if ((await throttle.password(user, foldName(typed), source, check, signalOf(context))) && user) {
    await registry.rehash?.(user, password, context);
    return user;
  }
  emit('sign_in_failed', { user: user?.username, client: clientId, source }, context);
  throw new OAuthError('invalid_grant', 'The username or password is wrong');
}

/** The first spelling that names an account decides, even if that account is disabled. */
async function findTyped(registry: Registry, typed: string, context: unknown) {
  for (const name of spellingsOf(typed)) {
    const user = await registry.findUser(name, context);
    if (user || (await registry.isDisabled?.(name))) return user;
  }
  return undefined;
}
