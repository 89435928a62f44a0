import { OAuthError } from '../core/oauth-error.js';
import { digest } from '../core/secrets/digest.js';
import type { Core } from '../core/settings.js';
import type { Logins } from './logins.js';
import type { SingleUseRecord } from './record-shapes.js';
import type { TokenRecords } from './records.js';

type Kind = 'code' | 'refresh_token';

interface SingleUseParts extends Pick<Core, 'storage' | 'emit'> {
  readonly records: TokenRecords;
  readonly logins: Logins;
  /** Seconds for which a spent refresh token still works. */
  readonly refreshGrace: number;
}

export function invalidGrant(kind: string): OAuthError {
  const message = `The ${kind} is unknown, expired, revoked or issued to another client`;
  return new OAuthError('invalid_grant', message);
}

/** Makes codes and refresh tokens work once. */
export class SingleUse {
  readonly #parts: SingleUseParts;

  constructor(parts: SingleUseParts) {
    this.#parts = parts;
  }

  /** Refuses a token that was spent before, and ends its login: one of its two holders is a thief. */
  async refuseReuse(kind: Kind, { grant, spentAt }: SingleUseRecord, context: unknown) {
    if (spentAt === undefined) return;
    const { logins, emit, refreshGrace } = this.#parts;
    const grace = kind === 'code' ? 0 : refreshGrace * 1000;
    if (grace > 0 && Date.now() < spentAt + grace) return;
    await logins.revokeFamily(grant);
    emit('token_reused', grant, context);
    throw new OAuthError('invalid_grant', `The ${kind} has already been used`);
  }

  /** Marks the record spent. Of all who try at once, one succeeds and the rest count as reuse. */
  async spend(kind: Kind, token: string, record: SingleUseRecord, context: unknown): Promise<void> {
    if (record.spentAt !== undefined) return this.refuseReuse(kind, record, context);
    const { storage, records } = this.#parts;
    const spent = { ...record, spentAt: Date.now() };
    if (await storage.store.replace(kind, digest(token), record, spent)) return;

    const current = await records.find(kind, token);
    if (current?.spentAt === undefined) throw invalidGrant(kind);
    return this.refuseReuse(kind, current, context);
  }
}
