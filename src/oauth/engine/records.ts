import { DroverError } from '../../errors.js';
import { type Awaitable, andThen } from '../awaitable.js';
import { digest } from '../secrets/digest.js';
import { randomToken } from '../secrets/random.js';
import type { Engine } from './engine.js';

// These shapes are stored format 1. Times are milliseconds since 1970.

/** Who granted what to whom. The stamps tie it to the accounts as they were at the time. */
export interface Grant {
  readonly client?: string;
  readonly clientStamp?: string;
  readonly user?: string;
  readonly userStamp?: string;
  readonly scope: string;
  /** Shared by everything that descends from one login; all of it ends with the family. */
  readonly family?: string;
  readonly deviceId?: string;
}

/** What a code is bound to, besides its client. */
export interface CodeBinding {
  readonly redirectUri: string;
  /** The request named the URI, so the exchange must too (RFC 6749 4.1.3). */
  readonly redirectUriGiven: boolean;
  readonly codeChallenge?: string;
}

export interface TokenRecord {
  readonly grant: Grant;
  readonly issuedAt: number;
  readonly expiresAt: number;
}

export interface AccessRecord extends TokenRecord {
  readonly jwt?: true;
}

/** A spent record stays until it expires, so that its reuse is noticed. */
export interface SingleUseRecord extends TokenRecord {
  readonly spentAt?: number;
}

export interface RefreshRecord extends SingleUseRecord {
  /** The seconds that each access token lives, when it is not the default. */
  readonly lifetime?: number;
}

export interface CodeRecord extends RefreshRecord {
  readonly binding: CodeBinding;
}

/** An authorization request whose user has given the password, but no second factor yet. */
export interface TicketRecord extends TokenRecord {
  readonly binding: CodeBinding;
  readonly responseType: 'code' | 'token';
  readonly state?: string;
}

interface Records {
  access_token: AccessRecord;
  refresh_token: RefreshRecord;
  code: CodeRecord;
  ticket: TicketRecord;
}

export function stamped(grant: Grant, seconds: number): TokenRecord {
  const issuedAt = Date.now();
  return { grant, issuedAt, expiresAt: issuedAt + seconds * 1000 };
}

/** The record of a token that has not expired. Kinds are kept apart, so none passes for another. */
export function findRecord<Kind extends keyof Records>(
  { store }: Engine,
  kind: Kind,
  token: string,
): Awaitable<Records[Kind] | undefined> {
  if (typeof token !== 'string') return undefined;
  const found = store.get(kind, digest(token)) as Awaitable<Records[Kind] | undefined>;
  return andThen(found, unlessExpired);
}

function unlessExpired<T extends TokenRecord>(record: T | undefined): T | undefined {
  return record && record.expiresAt > Date.now() ? record : undefined;
}

/** Keeps the record under the token's hash, and gives the token. */
export function saveRecord<Kind extends keyof Records>(
  { store }: Engine,
  kind: Kind,
  token: string,
  record: Records[Kind],
): Awaitable<string> {
  const ttl = record.expiresAt - record.issuedAt;
  return andThen(store.add(kind, digest(token), record, ttl), (added) => {
    if (added) return token;
    throw new DroverError('DROVER_INVALID_OPTION', `generateToken gave the same ${kind} twice`);
  });
}

/** Makes a token for the record and saves it. */
export function mint<Kind extends Exclude<keyof Records, 'ticket'>>(
  engine: Engine,
  kind: Kind,
  record: Records[Kind],
  context: unknown,
): Awaitable<string> {
  if (!engine.generateToken) return saveRecord(engine, kind, randomToken(), record);
  return andThen(engine.generateToken(kind, context), (token) => {
    if (typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)) {
      return saveRecord(engine, kind, token, record);
    }
    const message = 'generateToken must give a string of visible ASCII characters';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  });
}
