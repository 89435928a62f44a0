import { digest } from '../core/secrets/digest.js';
import type { Engine } from '../engine/engine.js';
import { revokeFamily } from './families.js';
import type { Grant } from './record-shapes.js';
import { findRecord } from './records.js';

interface Revocable {
  readonly grant: Grant;
  /** Returns true if it was this call that ended the token. */
  revoke(context?: unknown): Promise<boolean>;
}

/** An access token ends alone; a refresh token takes its whole family along (RFC 7009 2.1). */
export async function findRevocable(engine: Engine, token: string): Promise<Revocable | undefined> {
  const access = await findRecord(engine, 'access_token', token);
  const record = access ?? (await findRecord(engine, 'refresh_token', token));
  if (!record) return undefined;
  const { grant } = record;

  async function revoke(context?: unknown): Promise<boolean> {
    const wasLive = access
      ? await engine.store.delete('access_token', digest(token))
      : await revokeFamily(engine, grant);
    if (wasLive) engine.emit('token_revoked', grant, context);
    return wasLive;
  }
  return { grant, revoke };
}
