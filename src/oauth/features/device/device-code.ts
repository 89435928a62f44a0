import { randomInt } from 'node:crypto';
import { randomToken } from '../../../random.js';
import { updateRecord } from '../../../stores/update.js';
import type { KnownClient } from '../../accounts/account-records.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import { digest } from '../../core/secrets/digest.js';
import { plainCode } from '../../core/typed-codes.js';
import type { Engine } from '../../engine/engine.js';
import { authenticateClient, requireGrant } from '../../tokens/client-auth.js';
import { inFamily, invalidGrant, revokeFamily } from '../../tokens/families.js';
import { wireScope } from '../../tokens/grant-view.js';
import {
  askedIn,
  issueLogin,
  type TokenGrant,
  type TokenRequest,
} from '../../tokens/grants/token-grant.js';
import type { Access, DeviceRecord, Grant } from '../../tokens/record-shapes.js';
import { findByHash, saveRecord, stamped } from '../../tokens/records.js';
import { type Asked, askedAccess, narrowAccess } from '../../tokens/scope-policy.js';
import { liveAccounts } from '../../tokens/verify.js';

// RFC 8628: a device shows a short code, its user approves that in a browser, and the device polls.

/** A request that waits for its user. */
export interface PendingDevice {
  readonly hash: string;
  /** As the device shows it. */
  readonly userCode: string;
  readonly client: KnownClient;
  readonly asked: Asked;
  readonly access: Access;
}

interface PollRecord {
  readonly at: number;
  readonly interval: number;
}

/** Seconds. */
const LIFETIME = 600;
const INTERVAL = 5;
/** Two polls that leave a device an interval apart may arrive this much closer, in milliseconds. */
const JITTER = 1000;
const MAX_CODES_PER_SOURCE = 200;
/** Without vowels, a code spells no word (RFC 8628 6.1). */
const ALPHABET = 'BCDFGHJKLMNPQRSTVWXZ';
const USER_CODE_LENGTH = 8;

const spell = (letters: string) => `${letters.slice(0, 4)}-${letters.slice(4)}`;
const userCodeKey = ({ issuer }: Engine, letters: string) => digest(`${issuer} ${letters}`);

/** RFC 8628 3.1. */
export async function startDevice(engine: Engine, { credentials, params, context }: TokenRequest) {
  const client = await authenticateClient(engine, credentials, context);
  requireGrant(client, 'device_code');
  const access = askedAccess(engine, client, askedIn(engine, params));
  await engine.throttle.quota('device', credentials.source ?? '', MAX_CODES_PER_SOURCE, LIFETIME);

  const grant = { client: client.id, clientStamp: client.stamp, ...access };
  const deviceCode = await saveRecord(engine, 'device_code', randomToken(), {
    ...stamped(grant, LIFETIME * 2),
    deadline: Date.now() + LIFETIME * 1000,
    askedScope: params.get('scope') && wireScope(access),
  });
  const userCode = await reserveUserCode(engine, digest(deviceCode));
  return { deviceCode, userCode, expiresIn: LIFETIME, interval: INTERVAL };
}

async function reserveUserCode(engine: Engine, hash: string): Promise<string> {
  const pick = () => ALPHABET[randomInt(ALPHABET.length)];
  const letters = Array.from({ length: USER_CODE_LENGTH }, pick).join('');
  const key = userCodeKey(engine, letters);
  const isFree = await engine.store.add('user_code', key, hash, LIFETIME * 1000);
  return isFree ? spell(letters) : reserveUserCode(engine, hash);
}

/** Letter case, spaces and dashes do not count. Wrong codes are throttled (RFC 8628 5.1). */
export async function findPendingDevice(
  engine: Engine,
  typed: string,
  source: string,
  context: unknown,
) {
  const letters = plainCode(typed)
    .toUpperCase()
    .replace(/[^A-Z]/g, '');
  if (letters.length !== USER_CODE_LENGTH) return undefined;
  return engine.throttle.fromSource('user_code', source, async () => {
    const hash = (await engine.store.get('user_code', userCodeKey(engine, letters))) as string;
    const record = hash && (await findByHash(engine, 'device_code', hash));
    if (!record || !isPending(record)) return undefined;
    const { grant, askedScope } = record;
    const client = await engine.registry.findClient(`${grant.client}`, context);
    if (!client || client.stamp !== grant.clientStamp) return undefined;
    // A request for no scope at all must not read as one for the whole scope.
    const asked = { scope: askedScope === '' ? [] : askedScope, resource: grant.resources };
    return { hash, userCode: spell(letters), client, asked, access: grant } satisfies PendingDevice;
  });
}

/** Returns false if the code has expired, or someone else has answered first. */
export async function approveDevice(engine: Engine, hash: string, given: Grant): Promise<boolean> {
  // The device is not part of the browser's session, so signing out there leaves it alone.
  const signIn = given.signIn && { ...given.signIn, session: undefined };
  const grant = await inFamily(engine, { ...given, signIn }, LIFETIME);
  const record = await decide(engine, hash, { grant, verdict: 'approved' });
  if (record?.grant.family !== grant.family) await revokeFamily(engine, grant);
  return record?.verdict === 'approved' && record.grant.user === grant.user;
}

export async function denyDevice(engine: Engine, hash: string): Promise<void> {
  await decide(engine, hash, { verdict: 'denied' });
}

function decide({ store }: Engine, hash: string, answer: Partial<DeviceRecord>) {
  return updateRecord<DeviceRecord>(store, 'device_code', hash, (record) =>
    isPending(record) ? { ...record, ...answer } : record,
  );
}

function isPending({ verdict, deadline }: DeviceRecord): boolean {
  return verdict === undefined && deadline > Date.now();
}

/** RFC 8628 3.4 and 3.5. */
export const deviceCodeGrant: TokenGrant = async (engine, { credentials, params, context }) => {
  const client = await authenticateClient(engine, credentials, context);
  requireGrant(client, 'device_code');
  const hash = digest(required('device_code', params.get('device_code')));
  const record = await findByHash(engine, 'device_code', hash);
  if (record?.grant.client !== client.id) throw invalidGrant('device_code');
  if (record.verdict === 'denied') throw pollError('access_denied', 'The user denied the request');
  if (record.deadline <= Date.now()) throw pollError('expired_token', 'The code has expired');
  if (record.verdict === undefined) throw await stillPending(engine, hash);

  const { grant } = record;
  const accounts = await liveAccounts(engine, grant, context);
  if (!accounts) throw invalidGrant('device_code');
  const { resource } = askedIn(engine, params);
  const access = narrowAccess(engine, grant, accounts, { resource });
  const issued = await issueLogin(engine, client, { grant, access }, context);
  // The code is spent last, so the device can try again if the store fails on the way.
  if (!(await engine.store.delete('device_code', hash))) throw invalidGrant('device_code');
  return { ...issued, isNarrowed: access.scope !== grant.scope };
};

async function stillPending({ store }: Engine, hash: string): Promise<OAuthError> {
  const last = (await store.get('device_poll', hash)) as PollRecord | undefined;
  const at = Date.now();
  const isEarly = last !== undefined && at < last.at + last.interval * 1000 - JITTER;
  const poll = { at, interval: (last?.interval ?? INTERVAL) + (isEarly ? INTERVAL : 0) };
  if (last) await store.replace('device_poll', hash, last, poll);
  else await store.add('device_poll', hash, poll, LIFETIME * 1000);

  if (isEarly) return pollError('slow_down', `Poll at most every ${poll.interval} seconds`);
  return pollError('authorization_pending', 'The user has not answered yet');
}

/** Each answer to a poll is a 400, also those whose code has another status elsewhere. */
function pollError(error: OAuthError['error'], description: string): OAuthError {
  return Object.assign(new OAuthError(error, description), { status: 400 });
}
