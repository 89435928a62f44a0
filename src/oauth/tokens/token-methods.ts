import { DroverError } from '../../errors.js';
import { reencryptFactors } from '../accounts/user-factors.js';
import { splitScopes } from '../core/scope-set.js';
import type { Authorization, Engine } from '../engine/engine.js';
import { authorizePassword, type PasswordRequest } from '../features/password/password-grant.js';
import type { UserCredentials } from './client-auth.js';
import type { CodeRequest } from './code-request.js';
import { decisionOf, toAuthorization } from './decision.js';
import { invalidGrant } from './families.js';
import {
  authorizeCodeRequest,
  type CodeGrantRequest,
  checkCode,
} from './grants/authorization-code.js';
import {
  authorizeClientCredentials,
  type ClientCredentialsRequest,
} from './grants/client-credentials.js';
import { authorizeDirectly, type DirectRequest } from './grants/direct.js';
import { exchangeRefreshToken, type RefreshRequest } from './grants/refresh-token.js';
import {
  announce,
  type Issued,
  type IssuedPair,
  issueAccess,
  issueCode,
  issuePair,
  type Signer,
} from './issue.js';
import { reencryptKeys } from './keys/stored-keys.js';
import { findRecord } from './records.js';
import { findRevocable } from './revocation.js';
import { type Auth, invalidToken, resolveAccessToken, resolveRecord } from './verify.js';

/** An access token just issued. */
export interface Token {
  accessToken: string;
  tokenType: 'bearer';
  /** Seconds, or `Infinity`. */
  expiresIn: number;
  scope: string[];
  /** With `openid`, if the scope has `openid` and there is a client. */
  idToken?: string;
}

/** An access token with its refresh token. */
export interface TokenPair extends Token {
  refreshToken: string;
}

type Method<Input, Output> = (input: Input, context?: unknown) => Promise<Output>;

/** The engine, free of HTTP. `context` reaches the directory and every hook in the options. */
export interface EngineMethods {
  /** Checks the client, the password and, if the user has one, the second factor. */
  authorizePassword: Method<PasswordRequest, Authorization>;
  authorizeClientCredentials: Method<ClientCredentialsRequest, Authorization>;
  /** Checks an authorization request and its user's login, for `issueCode`. */
  authorizeCodeRequest: Method<CodeRequest & UserCredentials, Authorization>;
  /** Checks a code and spends it. */
  authorizeCodeGrant: Method<CodeGrantRequest, Authorization>;
  /** Checks no credential: the application vouches for the accounts. */
  authorizeDirectly: Method<DirectRequest, Authorization>;
  issueCode: Method<Authorization, string>;
  issueToken: Method<Authorization, Token>;
  issueTokenAndRefresh: Method<Authorization, TokenPair>;
  issueJwt: Method<Authorization, Token>;
  /** With a device id, each refresh must name the same device. */
  issueJwtAndRefresh(
    authorization: Authorization,
    deviceId?: string,
    context?: unknown,
  ): Promise<TokenPair>;
  /** Looks at a code without spending it. Throws `invalid_grant`. */
  verifyAccessCode: Method<string, Auth>;
  /** Takes an opaque token or a JWT. Throws `invalid_token`. */
  verifyAccessToken: Method<string, Auth>;
  /** Takes a JWT only, and gives its claims too. Throws `invalid_token`. */
  verifyJwt: Method<string, Auth & { claims: Record<string, unknown> }>;
  /** Rotates the refresh token, and gives an opaque access token. */
  refreshAccessToken: Method<RefreshRequest, TokenPair>;
  /** Rotates the refresh token, and gives a JWT. */
  refreshJwt: Method<RefreshRequest, TokenPair>;
  /** Like `verifyAccessToken`, but gives `undefined` unless the token is valid. */
  resolveBearer: Method<string, Auth | undefined>;
  /** Ends an access token, or a refresh token with all its family. Returns true if it was live. */
  revokeToken(token: string): Promise<boolean>;
  /**
   * Puts every stored factor and signing key under the first of the `encryptionKeys`, and returns
   * how many records it changed. It is safe to run while the server is up, and to run again.
   */
  reencrypt(): Promise<number>;
}

export function engineMethods(engine: Engine): EngineMethods {
  function signer(): NonNullable<Signer> {
    if (engine.jwt) return engine.jwt;
    throw new DroverError('DROVER_INVALID_OPTION', 'JWTs need the "jwt" option of createOAuth');
  }

  function toToken(issued: Issued, context: unknown): Token {
    const { accessToken, expiresIn, scope, idToken } = announce(engine, issued, context);
    const token = {
      accessToken,
      tokenType: 'bearer',
      expiresIn,
      scope: splitScopes(scope),
    } as const;
    return idToken === undefined ? token : { ...token, idToken };
  }

  function toPair(issued: IssuedPair, context: unknown): TokenPair {
    return { ...toToken(issued, context), refreshToken: issued.refreshToken };
  }

  async function verifyAccessToken(token: string, context?: unknown): Promise<Auth> {
    const auth = await resolveAccessToken(engine, token, context);
    if (auth) return auth;
    throw invalidToken();
  }

  return {
    authorizePassword: async (request, context) =>
      toAuthorization(engine, await authorizePassword(engine, request, context)),
    authorizeClientCredentials: async (request, context) =>
      toAuthorization(engine, await authorizeClientCredentials(engine, request, request, context)),
    authorizeCodeRequest: async (request, context) =>
      toAuthorization(engine, await authorizeCodeRequest(engine, request, context)),
    authorizeDirectly: async (request, context) =>
      toAuthorization(engine, await authorizeDirectly(engine, request, context)),
    async authorizeCodeGrant(request, context) {
      const { decision, commit } = await checkCode(engine, request, context);
      await commit();
      return toAuthorization(engine, decision);
    },

    issueCode: async (authorization, context) =>
      issueCode(engine, decisionOf(engine, authorization), context),
    issueToken: async (authorization, context) =>
      toToken(
        await issueAccess(engine, decisionOf(engine, authorization), undefined, context),
        context,
      ),
    issueTokenAndRefresh: async (authorization, context) =>
      toPair(
        await issuePair(engine, decisionOf(engine, authorization), undefined, context),
        context,
      ),
    issueJwt: async (authorization, context) =>
      toToken(
        await issueAccess(engine, decisionOf(engine, authorization), signer(), context),
        context,
      ),
    async issueJwtAndRefresh(authorization, deviceId, context) {
      if (deviceId !== undefined && (typeof deviceId !== 'string' || deviceId === '')) {
        const message = 'issueJwtAndRefresh: the device id must be a non-empty string';
        throw new DroverError('DROVER_INVALID_ARGUMENT', message);
      }
      const decided = decisionOf(engine, authorization);
      const decision = { ...decided, grant: { ...decided.grant, deviceId } };
      return toPair(await issuePair(engine, decision, signer(), context), context);
    },

    async verifyAccessCode(code, context) {
      const record = await findRecord(engine, 'code', code);
      const isUnspent = record !== undefined && record.spentAt === undefined;
      const auth = isUnspent && (await resolveRecord(engine, record, context));
      if (auth) return auth;
      throw invalidGrant('code');
    },
    verifyAccessToken,
    async verifyJwt(token, context) {
      const jwts = signer();
      const record = await findRecord(engine, 'access_token', token);
      const claims = record && (await jwts.verify(token, record.grant));
      const auth = claims && (await resolveRecord(engine, record, context));
      if (claims && auth) return { ...auth, claims };
      throw invalidToken();
    },

    refreshAccessToken: async (request, context) =>
      toPair(await exchangeRefreshToken(engine, request, undefined, context), context),
    refreshJwt: async (request, context) =>
      toPair(await exchangeRefreshToken(engine, request, signer(), context), context),

    resolveBearer: async (token, context) => resolveAccessToken(engine, token, context),
    revokeToken: async (token) => (await findRevocable(engine, token))?.revoke() ?? false,

    async reencrypt() {
      if (!engine.vault.isOn) {
        throw new DroverError(
          'DROVER_INVALID_OPTION',
          'reencrypt needs the "encryptionKeys" option',
        );
      }
      await engine.useFormat2();
      return (await reencryptKeys(engine)) + (await reencryptFactors(engine));
    },
  };
}
