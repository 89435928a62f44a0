import { DroverError } from '../../errors.js';
import type { Awaitable } from '../../promises.js';
import { andThen } from '../../promises.js';
import { randomToken } from '../../random.js';
import type { KnownClient } from '../accounts/account-records.js';
import type { Subjects } from '../accounts/subjects.js';
import { OAuthError } from '../core/oauth-error.js';
import { invalidOption } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import { mayUse } from './client-auth.js';
import type { Decision } from './decision.js';
import { viewOf, wireScope } from './grant-view.js';
import type { Issued, IssuedPair } from './issued.js';
import type { AccessJwts } from './keys/access-jwts.js';
import type { Expiry } from './lifetimes.js';
import { secondsOf } from './lifetimes.js';
import type { Logins } from './logins.js';
import type { Grant, Records, TokenRecord } from './record-shapes.js';
import type { TokenGenerator } from './records.js';
import { stamped, type TokenRecords } from './records.js';
import type { TokenFeature } from './token-feature.js';
import { identityIn } from './token-feature.js';

/** Signs the access token as a JWT, or with `undefined` leaves it opaque. */
export type Signer = AccessJwts | undefined;

interface IssuerParts extends Pick<Core, 'emit'> {
  readonly expiry: Expiry;
  readonly generateToken: TokenGenerator | undefined;
  readonly jwt: Signer;
  readonly records: TokenRecords;
  readonly logins: Logins;
  readonly subjects: Subjects;
  readonly features: readonly TokenFeature[];
}

/** Turns decisions into codes and tokens. */
export class TokenIssuer {
  readonly #parts: IssuerParts;

  constructor(parts: IssuerParts) {
    this.#parts = parts;
  }

  /** Returns the code, and the id of the login that it starts. */
  async code({ grant, binding, lifetime }: Decision, context: unknown) {
    if (!binding) {
      const message = 'issueCode: the authorization has no redirect URI; use authorizeCodeRequest';
      throw new DroverError('DROVER_INVALID_ARGUMENT', message);
    }
    if (lifetime === Infinity) throw onlyOpaque();
    const seconds = this.#parts.expiry.code;
    const record = stamped(await this.#parts.logins.inFamily(grant, seconds), seconds);
    const code = await this.#mint('code', { ...record, binding, lifetime }, context);
    return { code, login: record.grant.family };
  }

  /** Stays synchronous for a client's own opaque token, if the store is. */
  access(decision: Decision, signer: Signer, context: unknown): Awaitable<Issued> {
    const { expiry } = this.#parts;
    const { lifetime = expiry.default, access, nonce } = decision;
    const grant = access ? { ...decision.grant, ...access } : decision.grant;
    if (lifetime === Infinity && signer) throw onlyOpaque();

    return andThen(secondsOf(lifetime, grant, context), (seconds) => {
      if (grant.user === undefined && grant.family === undefined) {
        return this.#mintAccess(grant, seconds, signer, context);
      }
      const capped = lifetime === Infinity ? seconds : Math.min(seconds, expiry.login);
      return this.#accessInLogin({ grant, nonce }, capped, signer, context);
    });
  }

  async pair(decision: Decision, signer: Signer, context: unknown): Promise<IssuedPair> {
    const { expiry, logins } = this.#parts;
    const { lifetime, access, nonce } = decision;
    if (lifetime === Infinity) throw onlyOpaque();
    const { grant: dated, left } = this.#withinLoginAge(decision.grant);
    const refreshLifetime = signer ? expiry.jwtRefreshToken : expiry.refreshToken;
    const usual = await secondsOf(lifetime ?? expiry.default, { ...dated, ...access }, context);
    const seconds = Math.min(usual, left);
    const refreshExpiresIn = Math.min(await secondsOf(refreshLifetime, dated, context), left);
    const grant = await logins.inFamily(dated, Math.max(seconds, refreshExpiresIn));

    const issued = await this.#mintAccess({ ...grant, ...access }, seconds, signer, context);
    const record = { ...stamped(grant, refreshExpiresIn), lifetime };
    const refreshToken = await this.#mint('refresh_token', record, context);
    const idToken = await this.#idToken(issued, nonce, context);
    return { ...issued, refreshToken, refreshExpiresIn, idToken };
  }

  /** The tokens for a user's login: with a refresh token if the client lists that grant. */
  async forLogin(client: KnownClient, decision: Decision, context: unknown): Promise<Issued> {
    const method = mayUse(client, 'refresh_token') ? 'pair' : 'access';
    const issued = await this[method](decision, this.#parts.jwt, context);
    await this.noteUse(client, issued);
    return issued;
  }

  async noteUse(client: KnownClient, { expiresIn, refreshExpiresIn = 0 }: Issued): Promise<void> {
    const seconds = Math.max(expiresIn, refreshExpiresIn);
    for (const feature of this.#parts.features) await feature.onLoginTokens?.(client, seconds);
  }

  /** Call it when the tokens are certain to be handed out: after the old credential is spent. */
  announce<T extends Issued>(issued: T, context: unknown): T {
    this.#parts.emit('token_issued', issued.grant, context);
    return issued;
  }

  /** `left` is the seconds until `expiry.login` ends the login. */
  #withinLoginAge(grant: Grant): { grant: Grant; left: number } {
    const { login } = this.#parts.expiry;
    if (login === Infinity) return { grant, left: Infinity };
    const now = Date.now();
    const { loginAt = now } = grant;
    const left = Math.floor(login - (now - loginAt) / 1000);
    if (left < 1) throw new OAuthError('invalid_grant', 'The login is too old; sign in again');
    return { grant: { ...grant, loginAt }, left };
  }

  async #accessInLogin(decision: Decision, seconds: number, signer: Signer, context: unknown) {
    const { grant, nonce } = decision;
    const { logins } = this.#parts;
    if (grant.family !== undefined) await logins.inFamily(grant, seconds);
    const issued = await this.#mintAccess(grant, seconds, signer, context);
    if (grant.family === undefined) await logins.listToken(grant, issued.accessToken, seconds);
    return { ...issued, idToken: await this.#idToken(issued, nonce, context) };
  }

  #mintAccess(
    grant: Grant,
    expiresIn: number,
    signer: Signer,
    context: unknown,
  ): Awaitable<Issued> {
    const record = stamped(grant, expiresIn);
    const token = signer
      ? this.#mintJwt(record, signer, context)
      : this.#mint('access_token', record, context);
    return andThen(token, (accessToken) => ({
      grant,
      accessToken,
      expiresIn,
      scope: wireScope(grant),
    }));
  }

  /** A JWT is stored like any other token, so that it can be revoked. */
  async #mintJwt(record: TokenRecord, signer: AccessJwts, context: unknown): Promise<string> {
    const { subjects, records } = this.#parts;
    const jwt = await signer.sign(record, await subjects.of(record.grant, context), context);
    return records.save('access_token', jwt, { ...record, jwt: true });
  }

  #mint<Kind extends keyof Records>(kind: Kind, record: Records[Kind], context: unknown) {
    const { generateToken, records } = this.#parts;
    if (!generateToken) return records.save(kind, randomToken(), record);
    return andThen(generateToken(kind, context, viewOf(record.grant)), (token) => {
      if (typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)) {
        return records.save(kind, token, record);
      }
      throw invalidOption('generateToken must give a string of visible ASCII characters');
    });
  }

  async #idToken({ grant, accessToken }: Issued, nonce: string | undefined, context: unknown) {
    if (grant.client === undefined || !grant.protocolScope?.includes('openid')) return undefined;
    return identityIn(this.#parts.features)?.idToken(grant, { accessToken, nonce }, context);
  }
}

function onlyOpaque(): DroverError {
  const message = 'A lifetime of Infinity is for issueToken: not for a code, a JWT or a refresh';
  return new DroverError('DROVER_INVALID_ARGUMENT', message);
}
