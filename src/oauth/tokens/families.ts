import { randomToken } from '../../random.js';
import { updateRecord } from '../../stores/update.js';
import { OAuthError } from '../core/oauth-error.js';
import { digest } from '../core/secrets/digest.js';
import type { Engine } from '../engine/engine.js';
import { recordLogin } from './logins.js';
import {
  FAMILY_MARGIN,
  type FamilyRecord,
  type Grant,
  type SingleUseRecord,
} from './record-shapes.js';
import { findRecord } from './records.js';

// Tokens hold only while their family's record exists. Revoking deletes it, so a store that loses
// a record can end a login but can never revive one.

/** Makes or extends the grant's family, so that it lasts at least this many more seconds. */
export async function inFamily(engine: Engine, grant: Grant, seconds: number): Promise<Grant> {
  const { store } = engine;
  const ttl = seconds * 1000 + FAMILY_MARGIN;
  const next: FamilyRecord = { expiresAt: Date.now() + ttl };
  if (grant.family === undefined) {
    const family = randomToken(22);
    await store.add('family', family, next, ttl);
    await recordLogin(engine, grant, 'family', family);
    return { ...grant, family };
  }
  // A family revoked in the meantime stays revoked, and so does what is being issued in it.
  const later = (current: FamilyRecord) => (current.expiresAt < next.expiresAt ? next : current);
  await updateRecord(store, 'family', grant.family, later, ttl);
  return grant;
}

export async function revokeFamily({ store }: Engine, { family }: Grant): Promise<boolean> {
  return family !== undefined && store.delete('family', family);
}

/** Refuses a code or refresh token that was spent before: one of its two holders is a thief. */
export async function refuseReuse(
  engine: Engine,
  kind: 'code' | 'refresh_token',
  { grant, spentAt }: SingleUseRecord,
  context: unknown,
): Promise<void> {
  if (spentAt === undefined) return;
  const grace = kind === 'code' ? 0 : engine.refreshGrace * 1000;
  if (grace > 0 && Date.now() < spentAt + grace) return;
  await revokeFamily(engine, grant);
  engine.emit('token_reused', grant, context);
  throw new OAuthError('invalid_grant', `The ${kind} has already been used`);
}

/** Marks the record spent. Of all who try at once, one succeeds and the rest count as reuse. */
export async function spend(
  engine: Engine,
  kind: 'code' | 'refresh_token',
  token: string,
  record: SingleUseRecord,
  context: unknown,
): Promise<void> {
  if (record.spentAt !== undefined) return refuseReuse(engine, kind, record, context);
  const spent = { ...record, spentAt: Date.now() };
  if (await engine.store.replace(kind, digest(token), record, spent)) return;

  const current = await findRecord(engine, kind, token);
  if (current?.spentAt === undefined) throw invalidGrant(kind);
  return refuseReuse(engine, kind, current, context);
}

export function invalidGrant(kind: 'code' | 'refresh_token' | 'device_code'): OAuthError {
  const message = `The ${kind} is unknown, expired, revoked or issued to another client`;
  return new OAuthError('invalid_grant', message);
}
