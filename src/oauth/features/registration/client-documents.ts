import { LRUCache } from 'lru-cache';
import { DroverError } from '../../../errors.js';
import { isRecord } from '../../../options.js';
import type { Awaitable } from '../../../promises.js';
import type { ClientSource } from '../../accounts/account-feature.js';
import type { KnownClient } from '../../accounts/account-records.js';
import { OAuthError } from '../../core/oauth-error.js';
import { isLoopback } from '../../core/redirect-uris.js';
import { hasOneReading } from '../../core/urls.js';
import { invalidMetadata, readMetadata } from './client-metadata.js';

/** Clients whose id is the https URL of their metadata. */
export interface ClientDocumentOptions {
  /** Decides which URLs are fetched. Only `true` admits one. */
  allow: (url: URL) => Awaitable<boolean>;
  /** The most that such a client's tokens can carry. Default: nothing. */
  scope?: readonly string[];
}

const MAX_ID_LENGTH = 512;
const MAX_CACHED_DOCUMENTS = 1000;
const MAX_DOWNLOADS = 128;
/** So that one slow host cannot shut out the clients of the others. */
const MAX_DOWNLOADS_PER_HOST = 16;
/** Seconds. A document's `max-age` counts within these bounds. */
const CACHE_TIME = { least: 10, usual: 300, most: 3600 };
/** Keeps these clients' tokens from passing to a client that is later added under the same id. */
const STAMP = 'document';

/** Looks up a client at the URL that is its id. */
export function documentClients(
  { allow, scope = [] }: ClientDocumentOptions,
  server: { readonly issuer: string; hasDeviceGrant(): boolean },
): ClientSource {
  const cache = new LRUCache<string, { client: KnownClient; until: number }>({
    max: MAX_CACHED_DOCUMENTS,
  });
  const downloads = new Map<string, Promise<KnownClient>>();
  const common = { public: true, scope: [...scope], stamp: STAMP, selfRegistered: true } as const;

  async function admits(id: string): Promise<boolean> {
    return isDocumentUrl(id) && (await allow(new URL(id))) === true;
  }

  async function download(id: string): Promise<KnownClient> {
    const { downloadDocument } = await import('./download-document.js');
    const { document, cacheControl } = await downloadDocument(
      new URL(id),
      isLoopback(server.issuer),
    );
    const client = { ...readDocument(id, document, server.hasDeviceGrant()), ...common };
    cache.set(id, { client, until: Date.now() + cacheTime(cacheControl) * 1000 });
    return client;
  }

  function load(id: string): Awaitable<KnownClient> {
    const cached = cache.get(id);
    if (cached && cached.until > Date.now()) return cached.client;
    const running = downloads.get(id);
    if (running) return running;
    if (!hasRoomFor(id, [...downloads.keys()])) {
      throw new DroverError('DROVER_UNAVAILABLE', 'Too many client documents are being fetched');
    }
    const started = download(id)
      .catch(refuseClient)
      .finally(() => downloads.delete(id));
    downloads.set(id, started);
    return started;
  }

  return {
    findClient: async (id) => ((await admits(id)) ? load(id) : undefined),
    findTokenClient: async (id) => ((await admits(id)) ? { id, ...common } : undefined),
  };
}

function hasRoomFor(id: string, running: string[]): boolean {
  const { hostname } = new URL(id);
  const fromHost = running.filter((other) => new URL(other).hostname === hostname);
  return running.length < MAX_DOWNLOADS && fromHost.length < MAX_DOWNLOADS_PER_HOST;
}

/** The id must be its own normal form, so that `allow` judges the very URL that is fetched. */
function isDocumentUrl(id: string): boolean {
  if (!id.startsWith('https://') || id.length > MAX_ID_LENGTH || !hasOneReading(id)) return false;
  const { href, pathname, username, password } = new URL(id);
  return href === id && pathname !== '/' && username + password === '' && !id.includes('#');
}

function readDocument(id: string, document: unknown, hasDeviceGrant: boolean) {
  if (!isRecord(document) || document.client_id !== id) {
    throw invalidMetadata('Its client_id is not its URL');
  }
  const { name, authMethod = 'none', ...metadata } = readMetadata(document, hasDeviceGrant);
  if (authMethod !== 'none' || 'client_secret' in document) {
    throw invalidMetadata('Its token_endpoint_auth_method must be none, without a secret');
  }
  const { redirectUris, postLogoutRedirectUris, grants } = metadata;
  return { id, name: name ?? new URL(id).host, redirectUris, postLogoutRedirectUris, grants };
}

function refuseClient(error: unknown): never {
  if (!(error instanceof OAuthError)) throw error;
  throw new OAuthError('invalid_client', `The client's document is not valid. ${error.message}`);
}

function cacheTime(cacheControl: string): number {
  if (/\bno-(?:store|cache)\b/i.test(cacheControl)) return CACHE_TIME.least;
  const asked = Number(/\bmax-age=(\d+)/i.exec(cacheControl)?.[1] ?? CACHE_TIME.usual);
  return Math.min(Math.max(asked, CACHE_TIME.least), CACHE_TIME.most);
}
