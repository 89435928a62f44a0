import type { JWTVerifyGetKey } from 'jose';
import { DroverError } from '../../errors.js';
import { fetchText } from '../core/fetch-text.js';
import { losesTls } from '../core/redirect-uris.js';
import { isHttpUrl, openidConfiguration, wellKnown } from '../core/urls.js';
import { loadJose } from '../tokens/keys/key-ring.js';

/** A key that the issuer retires is trusted here for this much longer at most. */
const MAX_AGE = 300_000;
/** Tokens with made-up key ids, or an outage, cause no more than one download in this time. */
const COOLDOWN = 2000;
const MAX_DOCUMENT_SIZE = 262_144;

interface KeySet {
  readonly findKey: JWTVerifyGetKey;
  readonly ids: ReadonlySet<unknown>;
  readonly fetchedAt: number;
}

/** Another server's public keys, found through its metadata. */
export class RemoteKeys {
  readonly #issuer: string;
  readonly #timeout: number;
  #keys: KeySet | undefined;
  #download: Promise<KeySet> | undefined;
  #nextDownloadAt = 0;

  constructor(issuer: string, timeout: number) {
    this.#issuer = issuer;
    this.#timeout = timeout;
  }

  /** For jose. Rejects with `DROVER_UNAVAILABLE` if it cannot tell whether the key is the issuer's. */
  readonly findKey: JWTVerifyGetKey = async (header, token) => {
    const keys = this.#keys;
    const isCurrent = keys !== undefined && Date.now() < keys.fetchedAt + MAX_AGE;
    if (isCurrent && keys.ids.has(header.kid)) return keys.findKey(header, token);

    const fresh = await this.#refresh();
    // A download that a real token caused must not delay the one for the issuer's next key.
    if (fresh !== keys && fresh.ids.has(header.kid)) this.#nextDownloadAt = 0;
    return fresh.findKey(header, token);
  };

  #refresh(): Promise<KeySet> {
    if (this.#download !== undefined && Date.now() < this.#nextDownloadAt) return this.#download;
    this.#nextDownloadAt = Infinity;
    this.#download = this.#fetchKeys().finally(() => {
      this.#nextDownloadAt = Date.now() + COOLDOWN;
    });
    return this.#download;
  }

  async #fetchKeys(): Promise<KeySet> {
    try {
      const jwks = await this.#fetchJson(await this.#discover());
      const findKey = (await loadJose()).createLocalJWKSet(jwks);
      const ids = new Set(jwks.keys.map((key: { kid?: string }) => key.kid));
      this.#keys = { findKey, ids, fetchedAt: Date.now() };
      return this.#keys;
    } catch (cause) {
      const message = `remoteBearer: cannot get the keys of ${this.#issuer}`;
      throw new DroverError('DROVER_UNAVAILABLE', message, { cause });
    }
  }

  async #discover(): Promise<URL> {
    const issuer = this.#issuer;
    const metadata = await this.#fetchJson(wellKnown('oauth-authorization-server', issuer)).catch(
      (error: Error) => {
        if (error.name === 'TimeoutError') throw error;
        return this.#fetchJson(openidConfiguration(issuer));
      },
    );
    // RFC 8414 3.3.
    if (metadata.issuer !== issuer) throw new Error('The metadata names another issuer');
    const uri: unknown = metadata.jwks_uri;
    if (isHttpUrl(uri) && !losesTls(issuer, uri)) return new URL(uri);
    throw new Error('The metadata has no safe jwks_uri. Does the issuer have the "jwt" option?');
  }

  async #fetchJson(url: URL) {
    return JSON.parse(await fetchText(url, this.#timeout, MAX_DOCUMENT_SIZE));
  }
}
