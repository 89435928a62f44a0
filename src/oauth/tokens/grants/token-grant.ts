import type { Awaitable } from '../../../promises.js';
import type { KnownClient } from '../../accounts/account-records.js';
import type { Engine } from '../../engine/engine.js';
import { keepRegistered } from '../../features/registration/registration.js';
import { mayUse, type SentCredentials } from '../client-auth.js';
import type { Decision } from '../decision.js';
import { type Issued, issueAccess, issuePair } from '../issue.js';
import type { Asked } from '../scope-policy.js';

export interface TokenParams {
  get(name: string): string | undefined;
  /** Only `resource` may be given more than once. */
  getAll(name: string): string[] | undefined;
  entries(): Iterable<[string, string]>;
}

/** A request to the token endpoint. */
export interface TokenRequest {
  readonly credentials: SentCredentials;
  readonly params: TokenParams;
  readonly context: unknown;
}

/** What the token endpoint runs for one `grant_type`. */
export type TokenGrant = (engine: Engine, request: TokenRequest) => Awaitable<Issued>;

/** A server without `resources` ignores that parameter, as it does any that it does not know. */
export function askedIn({ resources }: Engine, params: TokenParams): Asked {
  const resource = resources.all.length > 0 ? params.getAll('resource') : undefined;
  return { scope: params.get('scope'), resource };
}

/** The tokens for a user's login: with a refresh token if the client lists that grant. */
export async function issueLogin(
  engine: Engine,
  client: KnownClient,
  decision: Decision,
  context: unknown,
): Promise<Issued> {
  const issue = mayUse(client, 'refresh_token') ? issuePair : issueAccess;
  const issued = await issue(engine, decision, engine.jwt, context);
  await keepClient(engine, client, issued);
  return issued;
}

/** A client that registered itself must not expire before its tokens do. */
export async function keepClient(engine: Engine, client: KnownClient | undefined, issued: Issued) {
  if (!client?.selfRegistered) return;
  await keepRegistered(engine, client, Math.max(issued.expiresIn, issued.refreshExpiresIn ?? 0));
}
