import { DroverError } from '../../../errors.js';
import { withDefaults } from '../../../options.js';
import { randomToken } from '../../../random.js';
import type { ClientSource } from '../../accounts/account-feature.js';
import type { ClientRecord, KnownClient } from '../../accounts/account-records.js';
import { hasExpired } from '../../accounts/account-records.js';
import { newClientRecord } from '../../accounts/clients.js';
import { isScope, splitScopes } from '../../core/scope-set.js';
import { scopeSetOf } from '../../core/scopes.js';
import { Gates } from '../../core/secrets/gate.js';
import type { ServerParts } from '../feature.js';
import { invalidMetadata, readMetadata } from './client-metadata.js';

/** Lets clients register themselves (RFC 7591). */
export interface RegistrationOptions {
  /** The most that such a client's tokens can carry. Default: nothing. */
  scope?: readonly string[];
  /** The most such clients that the store holds at once. Default: 10,000. */
  maxClients?: number;
  /** Registrations from one address in an hour. Default: 20. */
  perSource?: number;
  /** Seconds after which a client that has never got a token expires. Default: 86,400. */
  unusedLifetime?: number;
}

interface Parts
  extends Pick<
    ServerParts,
    'issuer' | 'separator' | 'storage' | 'throttle' | 'emit' | 'clientTable' | 'identity'
  > {
  hasDeviceGrant(): boolean;
}

type Registered = ClientRecord & Required<Pick<ClientRecord, 'registration'>>;

/** Counting reads these, and not the clients. A client in use expires later than its entry says. */
interface IndexEntry {
  readonly id: string;
  readonly issuer: string;
  readonly expiresAt: number;
}

const DEFAULTS: Required<RegistrationOptions> = {
  scope: [],
  maxClients: 10_000,
  perSource: 20,
  unusedLifetime: 86_400,
};
const ENTRIES = 'registration';
const DAY = 86_400_000;
const QUOTA_WINDOW = 3600;
/** A client that has been given a token expires this long after its last one. */
const IDLE_LIFETIME = 90 * DAY;
const MAX_SCOPE_LENGTH = 2048;
const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'none'];

/** One registration at a time for each issuer, so that two do not refuse each other at the cap. */
const turns = new Gates(1);

/** The clients that have come through `/register`. They are in the store even beside a directory. */
export class RegisteredClients implements ClientSource {
  readonly #parts: Parts;
  readonly #settings: Required<RegistrationOptions>;

  constructor(parts: Parts, options: RegistrationOptions) {
    this.#parts = parts;
    this.#settings = withDefaults(DEFAULTS, options);
  }

  async findClient(id: string): Promise<KnownClient | undefined> {
    const record = await this.#parts.clientTable.get(id);
    return record?.registration?.issuer === this.#parts.issuer && !hasExpired(record)
      ? record
      : undefined;
  }

  findTokenClient(id: string): Promise<KnownClient | undefined> {
    return this.findClient(id);
  }

  /** RFC 7591 3. Returns the reply's body. */
  async register(document: unknown, source: string) {
    const { issuer, storage, throttle, emit, identity, hasDeviceGrant } = this.#parts;
    const { perSource, unusedLifetime } = this.#settings;
    const { authMethod = 'client_secret_basic', ...metadata } = readMetadata(
      document,
      hasDeviceGrant(),
    );
    if (!AUTH_METHODS.includes(authMethod)) {
      throw invalidMetadata(`The token_endpoint_auth_method must be ${AUTH_METHODS.join(', ')}`);
    }
    const scope = this.#narrowScope(metadata.scope);
    await throttle.quota('register', source, perSource, QUOTA_WINDOW);

    const secret = authMethod === 'none' ? undefined : randomToken(43);
    const record: Registered = {
      ...newClientRecord({ ...metadata, id: randomToken(24), secret, scope }),
      selfRegistered: true,
      registration: { issuer, expiresAt: Date.now() + unusedLifetime * 1000 },
    };
    await storage.useFormat(2);
    await turns.run(issuer, () => this.#addWithinCap(record));
    emit('client_added', { client: record.id, source });

    const protocol = splitScopes(metadata.scope ?? '').filter((name) => identity()?.isScope(name));
    return {
      client_id: record.id,
      client_id_issued_at: Math.floor(Date.now() / 1000),
      // Each use puts the expiry off, so there is no time at which the client should drop its secret.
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

  /** Keeps a client that registered itself for as long as it is in use. Writes once a day at most. */
  async keep(client: KnownClient, seconds: number): Promise<void> {
    if (!client.selfRegistered) return;
    const needed = Date.now() + Math.max(IDLE_LIFETIME, seconds * 1000);
    const extend = (record: ClientRecord): ClientRecord => {
      const { registration } = record;
      if (registration === undefined || registration.expiresAt >= needed) return record;
      return { ...record, registration: { ...registration, expiresAt: needed + DAY } };
    };
    if (extend(client as ClientRecord) === client) return;
    await this.#parts.clientTable.updateIfThere(client.id, extend);
  }

  async forget(id: string): Promise<void> {
    await this.#parts.storage.store.delete(ENTRIES, id);
  }

  /** The server may grant less than was asked, and says so in its reply (RFC 7591 3.2.1). */
  #narrowScope(asked: string | undefined): string[] {
    const { separator, identity } = this.#parts;
    if (asked === undefined) return [...this.#settings.scope];
    if (asked.length > MAX_SCOPE_LENGTH) throw invalidMetadata('The scope is too long');
    const names = splitScopes(asked).filter(
      (name) => isScope(name, separator) && !identity()?.isScope(name),
    );
    return scopeSetOf(this.#settings.scope, separator).intersection(names).toArray();
  }

  /** Adds first and counts afterwards, so that processes which race never end up over the cap. */
  async #addWithinCap(record: Registered): Promise<void> {
    const { storage, issuer, clientTable } = this.#parts;
    const { maxClients } = this.#settings;
    const { id, registration } = record;
    await storage.store.add(ENTRIES, id, { id, ...registration });
    const entries = (await storage.store.list(ENTRIES)) as IndexEntry[];
    const own = entries.filter((entry) => entry.issuer === issuer);
    const counts = await Promise.all(own.map((entry) => this.#sweep(entry)));
    if (counts.filter(Boolean).length <= maxClients)
      return void (await clientTable.add(id, record));
    await this.forget(id);
    const message = `registration: there are already ${maxClients} clients, which is "maxClients"`;
    throw new DroverError('DROVER_UNAVAILABLE', message);
  }

  /** Deletes the client if it has expired. Returns true if it still counts. */
  async #sweep(entry: IndexEntry): Promise<boolean> {
    const { storage, clientTable } = this.#parts;
    const { id } = entry;
    if (entry.expiresAt > Date.now()) return true;
    const client = await clientTable.get(id);
    if (client?.registration && !hasExpired(client)) {
      await storage.store.replace(ENTRIES, id, entry, { id, ...client.registration });
      return true;
    }
    if (client?.registration) await clientTable.remove(id);
    await this.forget(id);
    return false;
  }
}
