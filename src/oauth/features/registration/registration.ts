import { DroverError } from '../../../errors.js';
import { randomToken } from '../../../random.js';
import { updateRecord } from '../../../stores/update.js';
import {
  type ClientRecord,
  hasExpired,
  type KnownClient,
  REGISTRATIONS,
} from '../../accounts/account-records.js';
import { newClientRecord } from '../../accounts/clients.js';
import { isScope, splitScopes } from '../../core/scope-set.js';
import { scopeSetOf } from '../../core/scopes.js';
import { Gates } from '../../core/secrets/gate.js';
import type { Engine, Registration } from '../../engine/engine.js';
import { invalidMetadata, readMetadata } from './client-metadata.js';

type Registered = ClientRecord & Required<Pick<ClientRecord, 'registration'>>;

/** Counting reads these, and not the clients. A client in use expires later than its entry says. */
interface IndexEntry {
  readonly id: string;
  readonly issuer: string;
  readonly expiresAt: number;
}

const DAY = 86_400_000;
const QUOTA_WINDOW = 3600;
/** A client that has been given a token expires this long after its last one. */
const IDLE_LIFETIME = 90 * DAY;
const MAX_SCOPE_LENGTH = 2048;
const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'];

/** One registration at a time for each issuer, so that two do not refuse each other at the cap. */
const turns = new Gates(1);

/** RFC 7591 3. Returns the reply's body. */
export async function registerClient(
  engine: Engine,
  settings: Registration,
  document: unknown,
  source: string,
) {
  const { authMethod = 'client_secret_basic', ...metadata } = readMetadata(document, engine.device);
  if (!AUTH_METHODS.includes(authMethod)) {
    throw invalidMetadata(`The token_endpoint_auth_method must be ${AUTH_METHODS.join(', ')}`);
  }
  const scope = narrowScope(engine, settings, metadata.scope);
  await engine.throttle.quota('register', source, settings.perSource, QUOTA_WINDOW);

  const secret = authMethod === 'none' ? undefined : randomToken(43);
  const record: Registered = {
    ...newClientRecord({ ...metadata, id: randomToken(24), secret, scope }),
    selfRegistered: true,
    registration: { issuer: engine.issuer, expiresAt: Date.now() + settings.unusedLifetime * 1000 },
  };
  await engine.useFormat2();
  await turns.run(engine.issuer, () => addWithinCap(engine, settings, record));
  engine.emit('client_added', { client: record.id, source });

  const protocol = splitScopes(metadata.scope ?? '').filter((name) => engine.openid?.isScope(name));
  return {
    client_id: record.id,
    client_id_issued_at: Math.floor(Date.now() / 1000),
    ...(secret && { client_secret: secret, client_secret_expires_at: 0 }),
    client_name: metadata.name,
    redirect_uris: record.redirectUris,
    post_logout_redirect_uris: record.postLogoutRedirectUris,
    grant_types: record.grants,
    response_types: record.grants.includes('authorization_code') ? ['code'] : [],
    token_endpoint_auth_method: authMethod,
    scope: [...protocol, ...scope].join(' ') || (metadata.scope && ''),
  };
}

/** The server may grant less than was asked, and says so in its reply (RFC 7591 3.2.1). */
function narrowScope({ separator, openid }: Engine, settings: Registration, asked?: string) {
  if (asked === undefined) return [...settings.scope];
  if (asked.length > MAX_SCOPE_LENGTH) throw invalidMetadata('The scope is too long');
  const names = splitScopes(asked).filter(
    (name) => isScope(name, separator) && !openid?.isScope(name),
  );
  return scopeSetOf(settings.scope, separator).intersection(names).toArray();
}

/** Adds first and counts afterwards, so that processes which race never end up over the cap. */
async function addWithinCap(engine: Engine, { maxClients }: Registration, record: Registered) {
  const { store, issuer } = engine;
  const { id, registration } = record;
  await store.add(REGISTRATIONS, id, { id, ...registration });
  const entries = ((await store.list(REGISTRATIONS)) as IndexEntry[]).filter(
    (entry) => entry.issuer === issuer,
  );
  const stands = await Promise.all(entries.map((entry) => sweep(engine, entry)));
  if (stands.filter(Boolean).length <= maxClients) {
    await store.add('client', id, record);
    return;
  }
  await store.delete(REGISTRATIONS, id);
  const message = `registration: there are already ${maxClients} clients, which is "maxClients"`;
  throw new DroverError('DROVER_UNAVAILABLE', message);
}

/** Deletes the client if it has expired. Returns true if it still counts. */
async function sweep({ store }: Engine, entry: IndexEntry): Promise<boolean> {
  const { id } = entry;
  if (entry.expiresAt > Date.now()) return true;
  const client = (await store.get('client', id)) as ClientRecord | undefined;
  if (client?.registration && !hasExpired(client)) {
    await store.replace(REGISTRATIONS, id, entry, { id, ...client.registration });
    return true;
  }
  if (client?.registration) await store.delete('client', id);
  await store.delete(REGISTRATIONS, id);
  return false;
}

/** Keeps a client that registered itself for as long as it is in use. Writes once a day at most. */
export async function keepRegistered({ store }: Engine, client: KnownClient, seconds: number) {
  const needed = Date.now() + Math.max(IDLE_LIFETIME, seconds * 1000);
  const extend = (record: ClientRecord): ClientRecord => {
    const { registration } = record;
    if (registration === undefined || registration.expiresAt >= needed) return record;
    return { ...record, registration: { ...registration, expiresAt: needed + DAY } };
  };
  if (extend(client as ClientRecord) !== client) {
    await updateRecord(store, 'client', client.id, extend);
  }
}
