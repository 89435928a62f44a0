import { randomUUID } from 'node:crypto';
import { DroverError } from '../../errors.js';
import type { Awaitable } from '../../promises.js';
import { updateRecord } from '../../stores/update.js';
import { OAuthError } from '../core/oauth-error.js';
import type { Engine } from '../engine/engine.js';
import type { Grant } from '../tokens/record-shapes.js';
import type { KnownUser, UserRecord } from './account-records.js';
import { isSameUser } from './user-ref.js';

/** OpenID Connect Core 2. */
const SUBJECT = /^[\x20-\x7e]{1,255}$/;
/** Only a directory that has a user for every name gets this far. */
const MAX_PREFIXES = 3;

export function newSubject(): string {
  return randomUUID();
}

/** With `openid`, every user has a subject. One who was added without it gets it here, once. */
export function withSubject<T extends KnownUser>(engine: Engine, user: T): Awaitable<T> {
  if (engine.openid === undefined) return user;
  if (typeof user.subject === 'string' && SUBJECT.test(user.subject)) return user;
  if (!engine.hasOwnDirectory) return assignSubject(engine, user);
  const message =
    'With "openid", directory.findUser must give a "subject" of 1 to 255 ASCII characters';
  throw new DroverError('DROVER_INVALID_OPTION', message);
}

async function assignSubject<T extends KnownUser>({ store }: Engine, user: T): Promise<T> {
  const record = await updateRecord<UserRecord>(store, 'user', user.username, (current) =>
    current.subject === undefined ? { ...current, subject: newSubject() } : current,
  );
  if (record === undefined || record.stamp !== user.stamp) throw userHasChanged();
  return { ...user, subject: record.subject };
}

/** The grant's user, with a subject. */
export async function userOf(engine: Engine, grant: Grant, context: unknown): Promise<KnownUser> {
  const user = grant.user !== undefined && (await engine.registry.findUser(grant.user, context));
  if (!user || !isSameUser(grant, user)) throw userHasChanged();
  const id = user.subject?.startsWith('client:') && user.subject.replace(/^(client:)+/, '');
  if (id && (await engine.registry.findTokenClient(id, context))) {
    const message = 'A user\'s "subject" must not be "client:" and the id of a client';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  return withSubject(engine, user);
}

/** The `sub` of a token: its user's, or else its client's. */
export async function subjectOf(engine: Engine, grant: Grant, context: unknown): Promise<string> {
  if (grant.user === undefined) return clientSubject(engine, `${grant.client}`, context);
  return (engine.openid && (await userOf(engine, grant, context)).subject) ?? grant.user;
}

/** A client must not pass for a user (RFC 9700 4.15). */
export async function clientSubject(engine: Engine, id: string, context: unknown) {
  const { registry, openid, hasOwnDirectory } = engine;
  // A directory cannot be asked whether a subject is taken, so there every client gets the prefix.
  let subject = openid && hasOwnDirectory ? `client:${id}` : id;
  for (let round = 0; round < MAX_PREFIXES; round++) {
    if (!(await registry.hasUser(subject, context))) break;
    subject = `client:${subject}`;
  }
  return subject;
}

function userHasChanged(): OAuthError {
  return new OAuthError('invalid_grant', 'The user has been removed or signed out');
}
