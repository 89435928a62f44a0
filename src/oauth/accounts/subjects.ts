import { randomUUID } from 'node:crypto';
import type { Awaitable } from '../../promises.js';
import { OAuthError } from '../core/oauth-error.js';
import { invalidOption } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import type { AccountFeature } from './account-feature.js';
import type { KnownUser } from './account-records.js';
import type { Registry } from './registry.js';
import type { UserRef } from './user-ref.js';
import type { UserTable } from './user-table.js';

/** OpenID Connect Core 2. */
const SUBJECT = /^[\x20-\x7e]{1,255}$/;
const CLIENT_PREFIX = 'client:';
/** Only a directory that has a user for every name gets this far. */
const MAX_PREFIXES = 3;

interface SubjectParts extends Pick<Core, 'hasDirectory'> {
  readonly registry: Registry;
  readonly userTable: UserTable;
  readonly features: readonly AccountFeature[];
}

/** Gives the `sub` of users and clients. No two accounts have the same one. */
export class Subjects {
  readonly #parts: SubjectParts;
  #areOn: boolean | undefined;

  constructor(parts: SubjectParts) {
    this.#parts = parts;
  }

  /** Whether users have subjects. Without them, a user's `sub` is the username. */
  get areOn(): boolean {
    this.#areOn ??= this.#parts.features.some((feature) => feature.needsSubjects);
    return this.#areOn;
  }

  forNewUser(): { subject?: string } {
    return this.areOn ? { subject: randomUUID() } : {};
  }

  /** A user who was added before subjects were on gets one here, once. */
  ensure<T extends KnownUser>(user: T): Awaitable<T> {
    if (!this.areOn || (typeof user.subject === 'string' && SUBJECT.test(user.subject)))
      return user;
    if (!this.#parts.hasDirectory) return this.#assign(user);
    throw invalidOption(
      'With "openid", directory.findUser must give a "subject" of 1 to 255 ASCII characters',
    );
  }

  /** The user of a token that is being issued, with a subject. */
  async userOf(ref: UserRef, context: unknown): Promise<KnownUser> {
    const { registry } = this.#parts;
    const found = await registry.findSameUser(ref, context);
    if (!found) throw userHasChanged();
    const user = await this.ensure(found);
    const id = user.subject?.startsWith(CLIENT_PREFIX) && user.subject.slice(CLIENT_PREFIX.length);
    if (!id || !(await registry.findTokenClient(id, context))) return user;
    throw invalidOption(`A user's "subject" must not be "${CLIENT_PREFIX}" and the id of a client`);
  }

  /** The `sub` of a token: its user's, or else its client's. */
  async of(grant: UserRef & { readonly client?: string }, context: unknown): Promise<string> {
    if (grant.user === undefined) return this.ofClient(`${grant.client}`, context);
    return (this.areOn && (await this.userOf(grant, context)).subject) || grant.user;
  }

  /** A client must not pass for a user (RFC 9700 4.15). */
  async ofClient(id: string, context: unknown): Promise<string> {
    const { registry, hasDirectory } = this.#parts;
    // A directory cannot be asked whether a subject is taken, so there every client gets the prefix.
    if (this.areOn && hasDirectory) return CLIENT_PREFIX + id;
    let subject = id;
    for (let round = 0; round < MAX_PREFIXES; round++) {
      if (!(await registry.findAnyUser(subject, context))) break;
      subject = CLIENT_PREFIX + subject;
    }
    return subject;
  }

  async #assign<T extends KnownUser>(user: T): Promise<T> {
    const record = await this.#parts.userTable.updateIfThere(user.username, (current) =>
      current.subject === undefined ? { ...current, subject: randomUUID() } : current,
    );
    if (record === undefined || record.stamp !== user.stamp) throw userHasChanged();
    return { ...user, subject: record.subject };
  }
}

export function userHasChanged(): OAuthError {
  return new OAuthError('invalid_grant', 'The user has been removed or signed out');
}
