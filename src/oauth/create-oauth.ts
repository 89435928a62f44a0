import type { Routes } from '../index.js';
import type { Rules } from '../options.js';
import { checkOptions, is } from '../options.js';
import type { Clients } from './accounts/clients.js';
import { clientMethods } from './accounts/clients.js';
import type { AccountOptions } from './accounts/create-accounts.js';
import { accountRules, checkWaysIn, createAccounts } from './accounts/create-accounts.js';
import type { UserMethods } from './accounts/users.js';
import { userMethods } from './accounts/users.js';
import { isScopeList } from './core/option-rules.js';
import type { Separator } from './core/scope-set.js';
import { isSeparator } from './core/scope-set.js';
import type { CoreOptions } from './core/settings.js';
import { CORE_RULES, createCore } from './core/settings.js';
import type { ACCOUNT_ENGLISH } from './features/account-page/account-messages.js';
import { accountPage } from './features/account-page/account-page.js';
import type { OwnAccountView } from './features/account-page/account-view.js';
import type { ApiKeyMethods, ApiKeyOptions } from './features/api-keys/api-keys.js';
import { apiKeyMethods, apiKeys } from './features/api-keys/api-keys.js';
import type { KEY_ENGLISH } from './features/api-keys/key-messages.js';
import type { ApiKeyViews } from './features/api-keys/keys-section.js';
import type { CustomGrantOptions } from './features/custom-grants/custom-grants.js';
import { customGrants } from './features/custom-grants/custom-grants.js';
import type { DeviceOptions, DeviceViews } from './features/device/device.js';
import { device } from './features/device/device.js';
import type { DEVICE_ENGLISH } from './features/device/device-messages.js';
import type { Feature, FeatureEntry, ServerParts } from './features/feature.js';
import type { OpenIdOption } from './features/openid/openid.js';
import { openid } from './features/openid/openid.js';
import { password } from './features/password/password.js';
import type { PasswordMethods } from './features/password/password-grant.js';
import { passwordMethods } from './features/password/password-grant.js';
import type { PASSWORD_ENGLISH } from './features/password/password-messages.js';
import type { PasswordViews } from './features/password/password-section.js';
import type { SelfRegistrationOptions } from './features/registration/registration.js';
import { registration } from './features/registration/registration.js';
import type {
  RequiredFactorOptions,
  RequiredFactorViews,
} from './features/required-factor/required-factor.js';
import { requiredFactor } from './features/required-factor/required-factor.js';
import type { REQUIRED_ENGLISH } from './features/required-factor/required-messages.js';
import { totp } from './features/totp/totp.js';
import type { TOTP_ENGLISH } from './features/totp/totp-messages.js';
import type { YubikeyOptions } from './features/yubikey/yubikey.js';
import { yubikey } from './features/yubikey/yubikey.js';
import type { YUBIKEY_ENGLISH } from './features/yubikey/yubikey-messages.js';
import type { BearerHelpers } from './guards/bearer.js';
import { bearerHelpers } from './guards/bearer.js';
import { localVerifier } from './guards/local-verifier.js';
import { resourceMetadataRoutes } from './guards/resource-metadata.js';
import type { SessionHelpers } from './guards/session-guard.js';
import { sessionHelpers } from './guards/session-guard.js';
import type { PageOptions } from './http/create-pages.js';
import { createPages, PAGE_RULES } from './http/create-pages.js';
import type { Endpoints } from './http/endpoints.js';
import { endpoints } from './http/endpoints.js';
import type { OwnMessages } from './http/pages/languages.js';
import { type ENGLISH, MESSAGES } from './http/pages/messages.js';
import type { Catalogue } from './http/pages/sentences.js';
import type { Forms, Views } from './http/pages/views.js';
import { VIEW_NAMES } from './http/pages/views.js';
import type { SignInOptions } from './sign-in/create-sign-in.js';
import { createSignIns, endWithAccount, SIGN_IN_RULES } from './sign-in/create-sign-in.js';
import type { SessionMethods } from './sign-in/session-methods.js';
import { sessionMethods } from './sign-in/session-methods.js';
import type { TokenOptions } from './tokens/create-tokens.js';
import { createTokens, TOKEN_RULES } from './tokens/create-tokens.js';
import type { KeyMethods } from './tokens/keys/server-keys.js';
import { keyMethods } from './tokens/keys/server-keys.js';
import { identityIn } from './tokens/token-feature.js';
import type { TokenMethods } from './tokens/token-methods.js';
import { tokenMethods } from './tokens/token-methods.js';

/** The features, in the order in which their parts appear on a page. No other file names them. */
const FEATURES: readonly FeatureEntry<OAuthOptions>[] = [
  password,
  totp,
  yubikey,
  requiredFactor,
  device,
  openid,
  registration,
  customGrants,
  accountPage,
  apiKeys,
];

/** The code of each sentence that the server says. */
export type MessageCode = keyof (typeof ENGLISH &
  typeof PASSWORD_ENGLISH &
  typeof TOTP_ENGLISH &
  typeof YUBIKEY_ENGLISH &
  typeof REQUIRED_ENGLISH &
  typeof DEVICE_ENGLISH &
  typeof ACCOUNT_ENGLISH &
  typeof KEY_ENGLISH);

/** The account page. Each of its forms sends `do`, as the manual lists. */
export interface AccountView extends OwnAccountView, PasswordViews, ApiKeyViews {}

/** The options of `createOAuth`. Times are in seconds. */
export interface OAuthOptions
  extends CoreOptions,
    AccountOptions,
    TokenOptions,
    SignInOptions,
    PageOptions,
    YubikeyOptions,
    RequiredFactorOptions,
    DeviceOptions,
    OpenIdOption,
    SelfRegistrationOptions,
    CustomGrantOptions,
    ApiKeyOptions {
  /** The application's own pages. */
  forms?: Forms<Views & DeviceViews & RequiredFactorViews & { account: AccountView }>;
  /** Changes sentences, or adds a language: `{ de: { 'signIn.title': 'Einloggen' } }`. */
  messages?: OwnMessages<MessageCode>;
}

/** The users kept in the store. A method that changes one throws if there is no such user. */
export interface Users extends UserMethods, SessionMethods {}

/** An authorization server. Its functions need no `this`, so they can be passed around. */
export interface OAuth
  extends TokenMethods,
    KeyMethods,
    PasswordMethods,
    ApiKeyMethods,
    Endpoints,
    BearerHelpers,
    SessionHelpers {
  readonly issuer: string;
  readonly clients: Clients;
  readonly users: Users;
  /** The metadata of one of the `resources` (RFC 9728), at its well-known path. */
  resourceRoutes(resource: string): Routes;
}

const CATALOGUES: readonly Catalogue[] = [
  MESSAGES,
  ...FEATURES.flatMap(({ messages }) => messages ?? []),
];

/**
 * Builds an authorization server. Two of them share nothing but what is in a shared store.
 *
 * @example
 * const oauth = createOAuth({ issuer: 'https://example.com', store: memoryStore(), openid: true });
 * const routes = [oauth.routes('/oauth'), group('/api', [oauth.requireBearer('api.read')], api)];
 */
export function createOAuth(options: OAuthOptions): OAuth {
  checkOptions('createOAuth', options, rulesFor(options?.scopeSeparator));
  const parts = createParts(options);
  const { issuer, features, resources } = parts;

  return {
    issuer,
    clients: clientMethods(parts, features),
    users: { ...userMethods(parts, options.login !== undefined), ...sessionMethods(parts) },
    ...tokenMethods(parts),
    ...keyMethods(parts),
    ...passwordMethods(parts),
    ...apiKeyMethods(options, parts),
    ...sessionHelpers(parts),
    ...endpoints(parts, features),
    ...bearerHelpers(localVerifier(parts)),
    resourceRoutes: (resource) =>
      resourceMetadataRoutes(issuer, resources.require('resourceRoutes', resource)),
  };
}

/**
 * Every sentence in English, by its code. Start from it to add a language with `messages`.
 *
 * @example
 * writeFileSync('messages.json', JSON.stringify(englishMessages(), null, 2));
 */
export function englishMessages(): Record<MessageCode, string> {
  return Object.assign({}, ...CATALOGUES.map(({ english }) => english));
}

function rulesFor(separator: Separator | undefined): Rules {
  const scope = isScopeList(separator && isSeparator.test(separator) ? separator : '.');
  const views = [...VIEW_NAMES, ...FEATURES.flatMap((entry) => entry.views ?? [])];
  const forms = is.shape(Object.fromEntries(views.map((name) => [name, is.function])));
  const layers = {
    ...CORE_RULES,
    ...accountRules(scope),
    ...TOKEN_RULES,
    ...SIGN_IN_RULES,
    ...PAGE_RULES,
  };
  return Object.assign({ ...layers, forms }, ...FEATURES.map((entry) => entry.rules?.(scope)));
}

/** Each layer keeps the list of features, which is filled last, and reads it when it is first used. */
function createParts(options: OAuthOptions): ServerParts {
  const features: Feature[] = [];
  const core = createCore(options, options.directory !== undefined, features);
  const accounts = { ...core, ...createAccounts(core, options, features) };
  const tokens = { ...accounts, ...createTokens(accounts, options, features) };
  const signIns = {
    ...tokens,
    ...createSignIns(tokens, options, features),
    identity: () => identityIn(features),
  };
  const parts = { ...signIns, ...createPages(signIns, options, CATALOGUES, features), features };
  features.push(
    endWithAccount(parts),
    ...FEATURES.flatMap((entry) => entry.create(options, parts) ?? []),
  );
  checkWaysIn(parts, features, options.login !== undefined);
  parts.keys.checkSchedule();
  return parts;
}
