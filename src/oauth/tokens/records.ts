import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import { invalidOption } from '../core/option-rules.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import { NEVER } from '../core/storage.js';
import type { GrantView } from './grant-view.js';
import type { Grant, Records, TokenRecord } from './record-shapes.js';

/** Makes a token that cannot be guessed, out of visible ASCII characters. */
export type TokenGenerator = (
  kind: 'access_token' | 'refresh_token' | 'code',
  context: unknown,
  grant: GrantView,
) => Awaitable<string>;

type Parts = Pick<Core, 'issuer' | 'separator' | 'hasDirectory' | 'storage'>;

export function stamped(grant: Grant, seconds: number): TokenRecord {
  const issuedAt = Date.now();
  return { grant, issuedAt, expiresAt: seconds === Infinity ? NEVER : issuedAt + seconds * 1000 };
}

/** Keeps records under the hashes of their tokens. Kinds are kept apart, so none passes for another. */
export class TokenRecords<Kinds extends { [Kind in keyof Kinds]: TokenRecord } = Records> {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** The record of a token that has not expired. */
  find<Kind extends keyof Kinds & string>(
    kind: Kind,
    token: string,
  ): Awaitable<Kinds[Kind] | undefined> {
    return typeof token === 'string' ? this.findByHash(kind, digest(token)) : undefined;
  }

  findByHash<Kind extends keyof Kinds & string>(
    kind: Kind,
    hash: string,
  ): Awaitable<Kinds[Kind] | undefined> {
    const { storage, issuer } = this.#parts;
    const found = storage.store.get(kind, hash) as Awaitable<Kinds[Kind] | undefined>;
    return andThen(found, (record) => {
      if (!record || record.expiresAt <= Date.now()) return undefined;
      return record.issuer === undefined || record.issuer === issuer ? record : undefined;
    });
  }

  /** Returns the token. */
  save<Kind extends keyof Kinds & string>(
    kind: Kind,
    token: string,
    record: Kinds[Kind],
  ): Awaitable<string> {
    const { storage, separator } = this.#parts;
    if (record.grant.resources === undefined && separator === '.') {
      return this.#write(kind, token, record);
    }
    return storage.useFormat(2).then(() => this.#write(kind, token, record));
  }

  #write(kind: string, token: string, record: TokenRecord): Awaitable<string> {
    const { storage, issuer, hasDirectory } = this.#parts;
    const ttl = record.expiresAt === NEVER ? undefined : record.expiresAt - record.issuedAt;
    const value = hasDirectory ? { ...record, issuer } : record;
    return andThen(storage.store.add(kind, digest(token), value, ttl), (added) => {
      if (added) return token;
      throw invalidOption(`generateToken gave the same ${kind} twice`);
    });
  }
}
