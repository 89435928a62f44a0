import { readAddress } from '../core/addresses.js';
import { log, signalOf } from '../core/call-context.js';
import type { Parties } from '../core/events.js';
import { foldName } from '../core/names.js';
import { hashPassword, isWeak, matchesPassword } from '../core/secrets/passwords.js';
import type { Core } from '../core/settings.js';
import type { KnownUser, UserRecord } from './account-records.js';
import type { Directory, DirectoryUser } from './directory.js';
import type { Registry } from './registry.js';
import type { UserTable } from './user-table.js';

/** Who makes a guess, for the throttle and the event. */
export type Asker = Pick<Parties, 'client' | 'source'>;

interface PasswordParts extends Pick<Core, 'throttle' | 'emit'> {
  readonly directory: Directory | undefined;
  readonly hasPasswords: boolean;
  readonly registry: Registry;
  readonly userTable: UserTable;
}

/** Checks passwords within the throttle. It is the first factor alone. */
export class PasswordCheck {
  readonly #parts: PasswordParts;

  constructor(parts: PasswordParts) {
    this.#parts = parts;
  }

  /** Returns the user if the password is theirs. Throws `slow_down` after too many guesses. */
  async identify(typedName: string, password: string, asker: Asker, context: unknown) {
    const user = await this.#parts.registry.findTyped(typedName, context);
    return (await this.matches(user ?? typedName, password, asker, context)) ? user : undefined;
  }

  /** A name in place of the user is one that has no account. It takes as long, and is counted alike. */
  async matches(who: KnownUser | string, password: string, asker: Asker, context: unknown) {
    const { throttle, emit } = this.#parts;
    const user = typeof who === 'string' ? undefined : who;
    const counted =
      typeof who === 'string' ? { username: readAddress(who).address ?? foldName(who) } : who;
    const check = async () => (await this.#verify(user, password, context)) && user !== undefined;
    const guess = { source: asker.source, isKnown: user !== undefined, signal: signalOf(context) };
    if (!(await throttle.password(counted, guess, check)) || !user) {
      emit('sign_in_failed', { ...asker, user: user?.username }, context);
      return false;
    }
    if (!this.#parts.directory) await this.#rehash(user as UserRecord, password, context);
    return true;
  }

  async #verify(user: KnownUser | undefined, password: string, context: unknown) {
    const { directory, hasPasswords } = this.#parts;
    if (!hasPasswords) return false;
    if (!directory) {
      return matchesPassword(
        (user as UserRecord | undefined)?.password,
        password,
        signalOf(context),
      );
    }
    const listed = user as DirectoryUser | undefined;
    return (await directory.verifyPassword(listed, password, context)) === true;
  }

  /** Stores a password that has just passed under today's hash, if its own is weaker. It ends nothing. */
  async #rehash({ username, password: old }: UserRecord, typed: string, context: unknown) {
    if (old === undefined || !isWeak(old)) return;
    try {
      const password = await hashPassword(typed, signalOf(context));
      await this.#parts.userTable.updateIfThere(username, (user) =>
        user.password?.hash === old.hash ? { ...user, password } : user,
      );
    } catch (err) {
      log(context, 'warn', 'A password keeps its older hash until the next sign-in', { err });
    }
  }
}
