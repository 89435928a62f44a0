import { DroverError } from '../../errors.js';
import { checkOptions, is } from '../../options.js';
import { randomToken } from '../../random.js';
import { isName } from '../core/names.js';
import { isScopeList, MAX_LIFETIME } from '../core/option-rules.js';
import { isRedirectUri, losesTls } from '../core/redirect-uris.js';
import { hashSecret, matchesSecret } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import { type ClientRecord, hasExpired } from './account-records.js';
import type { ClientTable } from './account-table.js';
import { refuseDirectory } from './account-table.js';
import { DEFAULT_GRANTS, DEVICE_GRANT, GRANT_TYPES, type GrantType } from './directory.js';

/** What can be set on a client. */
export interface ClientFields {
  /** Shown on the consent page. Default: the id. */
  name?: string;
  /** Long and random, since it is kept under a fast hash. A client without one is public. */
  secret?: string;
  redirectUris?: readonly string[];
  /** Where `/logout` may send the browser. */
  postLogoutRedirectUris?: readonly string[];
  /** The most that its tokens can carry. Default: nothing. */
  scope?: readonly string[];
  /** Default: `authorization_code` and `refresh_token`. */
  grants?: readonly GrantType[];
  /** Users are not asked for their consent. Set it on your own applications. */
  trusted?: boolean;
}

/** A registered client, without its secret. */
export interface Client {
  id: string;
  name: string;
  public: boolean;
  redirectUris: string[];
  scope: string[];
  grants: GrantType[];
  postLogoutRedirectUris?: string[];
  trusted?: boolean;
  /** It came through `/register`. */
  selfRegistered?: boolean;
}

/** The clients kept in the store. */
export interface Clients {
  /** Throws `DROVER_ALREADY_EXISTS` if the id is taken. */
  add(client: ClientFields & { id: string }): Promise<Client>;
  get(id: string): Promise<Client | undefined>;
  /**
   * Changes the fields given. With a new `secret`, the old one still passes for `keepOldSecret`
   * seconds. Throws `DROVER_UNKNOWN_ACCOUNT` if there is no such client.
   */
  update(id: string, changes: ClientFields & { keepOldSecret?: number }): Promise<Client>;
  /** Ends the client's tokens too. Returns false if there was no such client. */
  remove(id: string): Promise<boolean>;
  /** In order of id. */
  list(): Promise<Client[]>;
}

/** Besides the previous one. A process that is several rotations behind locks nobody out. */
const MAX_RETIRED_SECRETS = 4;

const isUriList = is.listOf(
  is.rule('an absolute ASCII URI with a plainly written host and no fragment', isRedirectUri),
);

type Parts = Pick<Core, 'issuer' | 'separator' | 'hasDirectory' | 'storage' | 'emit'> & {
  readonly clientTable: ClientTable;
};

export function clientMethods(parts: Parts, features: readonly AccountFeature[]): Clients {
  const { issuer, storage, emit } = parts;
  const table = () => {
    refuseDirectory('client', parts.hasDirectory);
    return parts.clientTable;
  };
  const more = features.flatMap((feature) => feature.grantNames ?? []);
  const grants = [...GRANT_TYPES, 'device_code', DEVICE_GRANT, ...more];
  const rules = {
    name: isName,
    secret: is.string,
    redirectUris: isUriList,
    postLogoutRedirectUris: isUriList,
    scope: isScopeList(parts.separator),
    grants: is.listOf(is.oneOf(...grants)),
    trusted: is.boolean,
  };

  return {
    async add(client) {
      checkOptions('clients.add', client, { id: is.required(isName), ...rules });
      requireTls('clients.add', issuer, client);
      const record = await table().add(client.id, newClientRecord(client));
      emit('client_added', { client: client.id });
      return describe(record);
    },

    async get(id) {
      const record = await table().get(id);
      return record && !hasExpired(record) ? describe(record) : undefined;
    },

    async update(id, changes) {
      const keepOldSecret = is.integer(0, MAX_LIFETIME);
      checkOptions('clients.update', changes, { ...rules, keepOldSecret });
      requireTls('clients.update', issuer, changes);
      if (changes.keepOldSecret !== undefined && changes.secret === undefined) {
        const message = 'clients.update: "keepOldSecret" needs a new "secret"';
        throw new DroverError('DROVER_INVALID_OPTION', message);
      }
      if (changes.keepOldSecret && (await table().get(id))) await storage.useFormat(2);
      const record = await table().update(id, (current) =>
        withFields(withSecret(current, changes.secret, changes.keepOldSecret), changes),
      );
      emit('client_updated', { client: id });
      return describe(record);
    },

    async remove(id) {
      const wasThere = (await table().remove(id)) !== undefined;
      for (const feature of features) await feature.onClientRemoved?.(id);
      if (wasThere) emit('client_removed', { client: id });
      return wasThere;
    },

    async list() {
      const live = (await table().list()).filter((record) => !hasExpired(record));
      return live.map(describe).sort((a, b) => (a.id < b.id ? -1 : 1));
    },
  };
}

export function newClientRecord(client: ClientFields & { id: string }): ClientRecord {
  const { id } = client;
  const blank = { id, name: id, public: true, redirectUris: [], scope: [], grants: DEFAULT_GRANTS };
  return withFields(withSecret({ ...blank, stamp: randomToken(16) }, client.secret), client);
}

function requireTls(owner: string, issuer: string, fields: ClientFields): void {
  for (const name of ['redirectUris', 'postLogoutRedirectUris'] as const) {
    if (!fields[name]?.some((uri) => losesTls(issuer, uri))) continue;
    const message = `${owner}: with an https issuer, "${name}" may use http only on loopback`;
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
}

function withSecret(record: ClientRecord, secret?: string, keepOld?: number): ClientRecord {
  if (secret === undefined) return record;
  const until = keepOld ? Date.now() + keepOld * 1000 : 0;
  if (record.secret && matchesSecret(record.secret, secret)) {
    // Setting the same secret again, as a start-up script does, leaves a rotation as it is.
    if (keepOld !== 0 || !record.previous) return record;
    return { ...record, previous: { ...record.previous, until } };
  }
  const previous = record.secret && { previous: { secret: record.secret, until } };
  const retired = record.previous && {
    retired: [record.previous.secret, ...(record.retired ?? [])].slice(0, MAX_RETIRED_SECRETS),
  };
  return { ...record, ...previous, ...retired, public: false, secret: hashSecret(secret) };
}

function withFields(record: ClientRecord, fields: ClientFields): ClientRecord {
  const { postLogoutRedirectUris, trusted } = fields;
  const grants = [...(fields.grants ?? record.grants)];
  if (record.public && grants.includes('client_credentials')) {
    const message = `The client ${JSON.stringify(record.id)} needs a "secret" to use client_credentials`;
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  return {
    ...record,
    name: fields.name ?? record.name,
    redirectUris: [...(fields.redirectUris ?? record.redirectUris)],
    scope: [...(fields.scope ?? record.scope)],
    grants,
    ...(postLogoutRedirectUris && { postLogoutRedirectUris: [...postLogoutRedirectUris] }),
    ...(trusted !== undefined && { trusted }),
  };
}

function describe(record: ClientRecord): Client {
  const { postLogoutRedirectUris, trusted, selfRegistered } = record;
  return {
    id: record.id,
    name: record.name,
    public: record.public,
    redirectUris: [...record.redirectUris],
    scope: [...record.scope],
    grants: [...record.grants],
    ...(postLogoutRedirectUris && { postLogoutRedirectUris: [...postLogoutRedirectUris] }),
    ...(trusted !== undefined && { trusted }),
    ...(selfRegistered && { selfRegistered }),
  };
}
