import type { Accounts } from '../accounts/create-accounts.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { Login } from '../tokens/logins.js';
import type { SignIns } from './create-sign-in.js';
import type { BrowserSession } from './sessions.js';

/** The methods of `oauth.users` for sessions and logins. They also work with a `directory`. */
export interface SessionMethods {
  /** The user's live logins, newest first. */
  logins(username: string): Promise<Login[]>;
  /** Revokes the tokens of one login. Returns false if the user has no such login. */
  endLogin(username: string, id: string): Promise<boolean>;
  /** The browsers in which the user is signed in, newest first. */
  sessions(username: string): Promise<BrowserSession[]>;
  /** Signs one browser out, and revokes every login made in it. Returns false if there is no such one. */
  endSession(username: string, id: string): Promise<boolean>;
}

type Parts = Pick<Accounts & Tokens & SignIns, 'registry' | 'logins' | 'sessions'>;

export function sessionMethods({ registry, logins, sessions }: Parts): SessionMethods {
  return {
    async logins(username) {
      const found = await logins.find(await registry.requireUser(username), undefined);
      return found.map(({ login }) => login);
    },
    async endLogin(username, id) {
      const user = await registry.requireUser(username);
      return (await logins.end(user.username, (entry) => entry.id === id, undefined)).length > 0;
    },
    sessions: async (username) => sessions.list(await registry.requireUser(username)),
    endSession: async (username, id) =>
      sessions.end((await registry.requireUser(username)).username, id, undefined),
  };
}
