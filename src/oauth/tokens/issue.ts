import { DroverError } from '../../errors.js';
import { type Awaitable, andThen } from '../../promises.js';
import { subjectOf, userOf } from '../accounts/subjects.js';
import { digest } from '../core/secrets/digest.js';
import type { Engine } from '../engine/engine.js';
import type { Decision } from './decision.js';
import { inFamily } from './families.js';
import { wireScope } from './grant-view.js';
import type { AccessJwts } from './keys/access-jwts.js';
import { secondsOf } from './lifetimes.js';
import { recordLogin } from './logins.js';
import type { Grant } from './record-shapes.js';
import { mint, saveRecord, stamped } from './records.js';

/** Tokens just issued. */
export interface Issued {
  /** What the access token stands for. */
  readonly grant: Grant;
  readonly accessToken: string;
  readonly expiresIn: number;
  readonly scope: string;
  /** An earlier grant is redeemed with less than its scope, so the reply must name what is left. */
  readonly isNarrowed?: boolean;
  readonly refreshToken?: string;
  readonly refreshExpiresIn?: number;
  readonly idToken?: string;
}

export interface IssuedPair extends Issued {
  readonly refreshToken: string;
}

/** Signs the access token as a JWT, or with `undefined` leaves it opaque. */
export type Signer = AccessJwts | undefined;

export async function issueCode(
  engine: Engine,
  { grant, binding, lifetime }: Decision,
  context: unknown,
): Promise<string> {
  if (!binding) {
    const message = 'issueCode: the authorization has no redirect URI; use authorizeCodeRequest';
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  if (lifetime === Infinity) throw onlyOpaque();
  const seconds = engine.expiry.code;
  const record = stamped(await inFamily(engine, grant, seconds), seconds);
  return mint(engine, 'code', { ...record, binding, lifetime }, context);
}

/** Stays synchronous for a client's own opaque token, if the store is. */
export function issueAccess(
  engine: Engine,
  decision: Decision,
  signer: Signer,
  context: unknown,
): Awaitable<Issued> {
  const { lifetime = engine.expiry.default, access } = decision;
  const grant = access ? { ...decision.grant, ...access } : decision.grant;
  if (lifetime === Infinity && signer) throw onlyOpaque();

  return andThen(secondsOf(lifetime, grant, context), (seconds) => {
    if (grant.user !== undefined || grant.family !== undefined) {
      return issueInLogin(engine, { ...decision, grant }, seconds, signer, context);
    }
    return mintAccess(engine, grant, seconds, signer, context);
  });
}

async function issueInLogin(
  engine: Engine,
  { grant, nonce }: Decision,
  seconds: number,
  signer: Signer,
  context: unknown,
): Promise<Issued> {
  if (grant.family !== undefined) await inFamily(engine, grant, seconds);
  const issued = await mintAccess(engine, grant, seconds, signer, context);
  if (grant.family === undefined) {
    await recordLogin(engine, grant, 'access_token', digest(issued.accessToken));
  }
  return { ...issued, idToken: await signIdToken(engine, issued, nonce, context) };
}

export async function issuePair(
  engine: Engine,
  decision: Decision,
  signer: Signer,
  context: unknown,
): Promise<IssuedPair> {
  const { expiry } = engine;
  const { lifetime, access, nonce } = decision;
  if (lifetime === Infinity) throw onlyOpaque();
  const narrowed = { ...decision.grant, ...access };
  const seconds = await secondsOf(lifetime ?? expiry.default, narrowed, context);
  const refreshLifetime = signer ? expiry.jwtRefreshToken : expiry.refreshToken;
  const refreshExpiresIn = await secondsOf(refreshLifetime, decision.grant, context);
  const grant = await inFamily(engine, decision.grant, Math.max(seconds, refreshExpiresIn));

  const issued = await mintAccess(engine, { ...grant, ...access }, seconds, signer, context);
  const record = { ...stamped(grant, refreshExpiresIn), lifetime };
  const refreshToken = await mint(engine, 'refresh_token', record, context);
  const idToken = await signIdToken(engine, issued, nonce, context);
  return { ...issued, refreshToken, refreshExpiresIn, idToken };
}

function mintAccess(
  engine: Engine,
  grant: Grant,
  expiresIn: number,
  signer: Signer,
  context: unknown,
): Awaitable<Issued> {
  const token = signer
    ? mintJwt(engine, grant, expiresIn, signer, context)
    : mint(engine, 'access_token', stamped(grant, expiresIn), context);
  return andThen(token, (accessToken) => ({
    grant,
    accessToken,
    expiresIn,
    scope: wireScope(grant),
  }));
}

/** A JWT is stored like any other token, so that it can be revoked. */
async function mintJwt(
  engine: Engine,
  grant: Grant,
  seconds: number,
  signer: AccessJwts,
  context: unknown,
): Promise<string> {
  const record = stamped(grant, seconds);
  const jwt = await signer.sign(record, await subjectOf(engine, grant, context), context);
  return saveRecord(engine, 'access_token', jwt, { ...record, jwt: true });
}

async function signIdToken(
  engine: Engine,
  { grant, accessToken }: Issued,
  nonce: string | undefined,
  context: unknown,
): Promise<string | undefined> {
  if (!engine.openid || grant.client === undefined) return undefined;
  if (!grant.protocolScope?.includes('openid')) return undefined;
  const user = await userOf(engine, grant, context);
  return engine.openid.idToken(user, grant, { accessToken, nonce }, context);
}

/** Call it when the tokens are certain to be handed out: after the old credential is spent. */
export function announce<T extends Issued>(engine: Engine, issued: T, context: unknown): T {
  engine.emit('token_issued', issued.grant, context);
  return issued;
}

function onlyOpaque(): DroverError {
  const message = 'A lifetime of Infinity is for issueToken: not for a code, a JWT or a refresh';
  return new DroverError('DROVER_INVALID_ARGUMENT', message);
}
