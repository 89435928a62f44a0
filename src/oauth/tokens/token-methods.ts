import { DroverError } from '../../errors.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { invalidOption } from '../core/option-rules.js';
import { splitScopes } from '../core/scope-set.js';
import type { Core } from '../core/settings.js';
import type { Auth } from './auth.js';
import type { Tokens } from './create-tokens.js';
import type { Authorization } from './decision.js';
import { type CodeGrantRequest, checkCode } from './grants/authorization-code.js';
import {
  authorizeClientCredentials,
  type ClientCredentialsRequest,
} from './grants/client-credentials.js';
import { authorizeDirectly, type DirectRequest } from './grants/direct.js';
import { exchangeRefreshToken, type RefreshRequest } from './grants/refresh-token.js';
import type { Issued, IssuedPair } from './issued.js';
import type { AccessJwts } from './keys/access-jwts.js';
import { reencryptKeys } from './keys/signing-record.js';
import { invalidGrant } from './single-use.js';
import { invalidToken } from './verify.js';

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

export type Method<Input, Output> = (input: Input, context?: unknown) => Promise<Output>;

/** The engine, free of HTTP. `context` reaches the directory and every hook in the options. */
export interface TokenMethods {
  authorizeClientCredentials: Method<ClientCredentialsRequest, Authorization>;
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
  /** Ends an access token, an API key, or a refresh token with all its family. Returns true if it was live. */
  revokeToken(token: string): Promise<boolean>;
  /**
   * Puts every stored factor and signing key under the first of the `encryptionKeys`, and returns
   * how many records it changed. It is safe to run while the server is up, and to run again.
   */
  reencrypt(): Promise<number>;
}

type Parts = Tokens & Pick<Core & Accounts, 'issuer' | 'storage' | 'registry' | 'factors'>;

export function tokenMethods(parts: Parts): TokenMethods {
  const { decisions, issue, verify, records, storage } = parts;

  function signer(): AccessJwts {
    if (parts.jwt) return parts.jwt;
    throw invalidOption('JWTs need the "jwt" option of createOAuth');
  }

  function toToken(issued: Issued, context: unknown): Token {
    const { accessToken, expiresIn, scope, idToken } = issue.announce(issued, context);
    const token: Token = { accessToken, tokenType: 'bearer', expiresIn, scope: splitScopes(scope) };
    return idToken === undefined ? token : { ...token, idToken };
  }

  function toPair(issued: IssuedPair, context: unknown): TokenPair {
    return { ...toToken(issued, context), refreshToken: issued.refreshToken };
  }

  return {
    authorizeClientCredentials: async (request, context) =>
      decisions.toAuthorization(await authorizeClientCredentials(parts, request, request, context)),
    authorizeDirectly: async (request, context) =>
      decisions.toAuthorization(await authorizeDirectly(parts, request, context)),
    async authorizeCodeGrant(request, context) {
      const { decision, commit } = await checkCode(parts, request, context);
      await commit();
      return decisions.toAuthorization(decision);
    },

    issueCode: async (authorization, context) =>
      (await issue.code(decisions.of(authorization), context)).code,
    issueToken: async (authorization, context) =>
      toToken(await issue.access(decisions.of(authorization), undefined, context), context),
    issueTokenAndRefresh: async (authorization, context) =>
      toPair(await issue.pair(decisions.of(authorization), undefined, context), context),
    issueJwt: async (authorization, context) =>
      toToken(await issue.access(decisions.of(authorization), signer(), context), context),
    async issueJwtAndRefresh(authorization, deviceId, context) {
      if (deviceId !== undefined && (typeof deviceId !== 'string' || deviceId === '')) {
        const message = 'issueJwtAndRefresh: the device id must be a non-empty string';
        throw new DroverError('DROVER_INVALID_ARGUMENT', message);
      }
      const decided = decisions.of(authorization);
      const decision = { ...decided, grant: { ...decided.grant, deviceId } };
      return toPair(await issue.pair(decision, signer(), context), context);
    },

    async verifyAccessCode(code, context) {
      const record = await records.find('code', code);
      const isUnspent = record !== undefined && record.spentAt === undefined;
      const auth = isUnspent && (await verify.resolveRecord(record, context));
      if (auth) return auth;
      throw invalidGrant('code');
    },
    async verifyAccessToken(token, context) {
      const auth = await verify.resolve(token, context);
      if (auth) return auth;
      throw invalidToken();
    },
    async verifyJwt(token, context) {
      const jwts = signer();
      const record = await records.find('access_token', token);
      const claims = record && (await jwts.verify(token, record.grant));
      const auth = claims && (await verify.resolveRecord(record, context));
      if (claims && auth) return { ...auth, claims };
      throw invalidToken();
    },

    refreshAccessToken: async (request, context) =>
      toPair(await exchangeRefreshToken(parts, request, undefined, context), context),
    refreshJwt: async (request, context) =>
      toPair(await exchangeRefreshToken(parts, request, signer(), context), context),

    resolveBearer: async (token, context) => verify.resolve(token, context),
    revokeToken: (token) => verify.revoke(token),

    async reencrypt() {
      if (!storage.vault.isOn) throw invalidOption('reencrypt needs the "encryptionKeys" option');
      await storage.useFormat(2);
      return (await reencryptKeys(storage)) + (await parts.factors.reencrypt());
    },
  };
}
