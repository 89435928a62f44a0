import { DroverError } from '../../errors.js';
import { type Awaitable, andThen } from '../../promises.js';
import { randomToken } from '../../random.js';
import { digest } from '../core/secrets/digest.js';
import type { Engine } from '../engine/engine.js';
import { viewOf } from './grant-view.js';
import { type Grant, NEVER, type Records, type TokenRecord } from './record-shapes.js';

export function stamped(grant: Grant, seconds: number): TokenRecord {
  const issuedAt = Date.now();
  return { grant, issuedAt, expiresAt: seconds === Infinity ? NEVER : issuedAt + seconds * 1000 };
}

/** The record of a token that has not expired. Kinds are kept apart, so none passes for another. */
export function findRecord<Kind extends keyof Records>(
  engine: Engine,
  kind: Kind,
  token: string,
): Awaitable<Records[Kind] | undefined> {
  return typeof token === 'string' ? findByHash(engine, kind, digest(token)) : undefined;
}

export function findByHash<Kind extends keyof Records>(
  { store, issuer }: Engine,
  kind: Kind,
  hash: string,
): Awaitable<Records[Kind] | undefined> {
  return andThen(store.get(kind, hash) as Awaitable<Records[Kind] | undefined>, (record) => {
    if (!record || record.expiresAt <= Date.now()) return undefined;
    return record.issuer === undefined || record.issuer === issuer ? record : undefined;
  });
}

/** Keeps the record under the token's hash, and returns the token. */
export function saveRecord<Kind extends keyof Records>(
  engine: Engine,
  kind: Kind,
  token: string,
  record: Records[Kind],
): Awaitable<string> {
  if (record.grant.resources === undefined && engine.separator === '.') {
    return write(engine, kind, token, record);
  }
  return engine.useFormat2().then(() => write(engine, kind, token, record));
}

function write(
  engine: Engine,
  kind: string,
  token: string,
  record: TokenRecord,
): Awaitable<string> {
  const { store, issuer, hasOwnDirectory } = engine;
  const ttl = record.expiresAt === NEVER ? undefined : record.expiresAt - record.issuedAt;
  const value = hasOwnDirectory ? { ...record, issuer } : record;
  return andThen(store.add(kind, digest(token), value, ttl), (added) => {
    if (added) return token;
    throw new DroverError('DROVER_INVALID_OPTION', `generateToken gave the same ${kind} twice`);
  });
}

/** Makes a token for the record and saves it. */
export function mint<Kind extends 'access_token' | 'refresh_token' | 'code'>(
  engine: Engine,
  kind: Kind,
  record: Records[Kind],
  context: unknown,
): Awaitable<string> {
  if (!engine.generateToken) return saveRecord(engine, kind, randomToken(), record);
  return andThen(engine.generateToken(kind, context, viewOf(record.grant)), (token) => {
    if (typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)) {
      return saveRecord(engine, kind, token, record);
    }
    const message = 'generateToken must give a string of visible ASCII characters';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  });
}
