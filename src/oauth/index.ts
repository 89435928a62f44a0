export { escapeHtml } from '../escape-html.js';
export { type MemoryStoreOptions, memoryStore } from '../stores/memory.js';
export { type RedisStoreOptions, redisStore } from '../stores/redis/redis-store.js';
export { sqliteStore } from '../stores/sqlite/sqlite-store.js';
export type { Store } from '../stores/store.js';
export type { Client, ClientFields, Clients } from './accounts/clients.js';
export type { User } from './accounts/describe-user.js';
export type { Directory, DirectoryClient, DirectoryUser, GrantType } from './accounts/directory.js';
export type { Factor, TotpFactor, YubikeyFactor } from './accounts/factor.js';
export type { OAuthEvent } from './core/events.js';
export { OAuthError, type OAuthErrorCode } from './core/oauth-error.js';
export { type Permission, ScopeSet } from './core/scope-set.js';
export {
  type AccountView,
  createOAuth,
  englishMessages,
  type MessageCode,
  type OAuth,
  type OAuthOptions,
  type Users,
} from './create-oauth.js';
export type { ApiKey } from './features/api-keys/key-records.js';
export type { CustomGrant } from './features/custom-grants/custom-grants.js';
export type { DeviceView } from './features/device/device-view.js';
export type { AddFactorView } from './features/required-factor/add-factor-page.js';
export { enrolTotp, type TotpEnrolment, totpCode } from './features/totp/totp-codes.js';
export {
  type RemoteBearer,
  type RemoteBearerOptions,
  remoteBearer,
} from './guards/remote-bearer.js';
export type { TokenHandlerOptions } from './http/clients/token-endpoint.js';
export type { AuthHandlerOptions } from './http/endpoints.js';
export type {
  AuthView,
  ConfirmView,
  ConsentView,
  FormPostView,
  LogoutView,
  MessageView,
  RecoveryCodesView,
  TwoFactorView,
} from './http/pages/views.js';
export type { CurrentSession } from './sign-in/current-user.js';
export type { BrowserSession } from './sign-in/sessions.js';
export type { Auth } from './tokens/auth.js';
export type { Authorization } from './tokens/decision.js';
export type { GrantView } from './tokens/grant-view.js';
export type { Login } from './tokens/logins.js';
export type { Token, TokenPair } from './tokens/token-methods.js';
