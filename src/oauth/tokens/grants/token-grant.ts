import type { Awaitable } from '../../../promises.js';
import type { SentCredentials } from '../client-auth.js';
import type { Issued } from '../issued.js';
import type { Asked, Resources } from '../resources.js';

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
export type TokenGrant = (request: TokenRequest) => Awaitable<Issued>;

/** A server without `resources` ignores that parameter, as it does any that it does not know. */
export function askedIn(params: TokenParams, resources: Resources): Asked {
  const resource = resources.all.length > 0 ? params.getAll('resource') : undefined;
  return { scope: params.get('scope'), resource };
}
