import { splitScopes } from '../core/scope-set.js';
import type { Access, Grant } from './record-shapes.js';

/** What a token is about to be issued for, as the hooks in the options see it. */
export interface GrantView {
  /** The username; absent when a client acts for itself. */
  readonly user: string | undefined;
  /** The client's id; absent when there is no client. */
  readonly client: string | undefined;
  readonly scope: string[];
  /** The resources that the token is bound to, if any. */
  readonly resources?: string[];
}

export function viewOf(grant: Grant): GrantView {
  const { user, client, resources } = grant;
  const scope = splitScopes(tokenScope(grant));
  return { user, client, scope, ...(resources && { resources: [...resources] }) };
}

/** The scope as an API reads it: the protocol scopes and the permissions, separated by spaces. */
export function tokenScope({ scope, protocolScope }: Access): string {
  return protocolScope === undefined ? scope : [...protocolScope, scope].join(' ').trim();
}

/** The scope as its client and its user see it, which includes the scopes that only release a claim. */
export function wireScope(access: Access): string {
  const scope = tokenScope(access);
  if (access.claimScope === undefined) return scope;
  return [...new Set([...splitScopes(scope), ...access.claimScope])].join(' ');
}
