import { networkOf } from '../../../network.js';
import type { Awaitable } from '../../../promises.js';
import { randomToken } from '../../../random.js';
import type { Store } from '../../../stores/store.js';
import type { Emit } from '../events.js';
import type { SecretHash } from '../secrets/digest.js';
import { digest } from '../secrets/digest.js';
import { Gates } from '../secrets/gate.js';
import { type Counter, Counters } from './counters.js';

/** Limits on wrong guesses. */
export interface ThrottleOptions {
  /** For one password or client secret from one source, and for one user's OTPs. Default: 10. */
  attempts?: number;
  /** For one password from all sources together. Default: ten times `attempts`. */
  accountAttempts?: number;
  /** For all passwords together from one source. Default: ten times `attempts`. */
  sourceAttempts?: number;
  /** Seconds from the first wrong guess until all are forgotten. Default: 300. */
  window?: number;
}

interface Surroundings {
  readonly store: Store;
  readonly namespace: string;
  readonly hasDirectory: boolean;
  readonly emit: Emit;
}

interface Named {
  readonly username: string;
  readonly stamp?: string;
  readonly passwordStamp?: string;
}

interface Guess {
  readonly source: string | undefined;
  /** An unknown name stays out of events, since it may be a password typed in the wrong box. */
  readonly isKnown: boolean;
  readonly signal: AbortSignal | undefined;
}

interface SecretOwner {
  readonly id: string;
  readonly stamp?: string;
  readonly secret?: SecretHash;
}

/** Changes with the password, but not when the user is only signed out. */
const versionOf = (user: Named) => `${user.passwordStamp ?? user.stamp}`;

/** The rest wait, so that a burst of guesses is refused before it costs any hashing. */
const MAX_CHECKS_PER_USER = 2;
/** The rest wait, so that one source never fills the queue for hashes that all sources share. */
const MAX_CHECKS_PER_SOURCE = 2;
/** A directory does not use that queue, and may have more room. */
const MAX_DIRECTORY_CHECKS_PER_SOURCE = 32;
const MAX_OTP_WINDOW = 86_400;
const STRIKES_TTL = 30 * 86_400_000;

/** Decides which wrong guesses are counted together, and for how long. */
export class Throttle {
  readonly #around: Surroundings;
  readonly #limits: Required<ThrottleOptions>;
  readonly #counters: Counters;
  readonly #userGates = new Gates(MAX_CHECKS_PER_USER);
  readonly #sourceGates: Gates;
  readonly #window = () => this.#limits.window;

  constructor(around: Surroundings, options: ThrottleOptions = {}) {
    const { attempts = 10, window = 300 } = options;
    const { accountAttempts = attempts * 10, sourceAttempts = attempts * 10 } = options;
    this.#around = around;
    this.#limits = { attempts, accountAttempts, sourceAttempts, window };
    this.#counters = new Counters(around.store, window);
    this.#sourceGates = new Gates(
      around.hasDirectory ? MAX_DIRECTORY_CHECKS_PER_SOURCE : MAX_CHECKS_PER_SOURCE,
    );
  }

  /** Only by source: a limit across sources would let strangers stop a client's service. */
  secret<T>(client: SecretOwner, source: string | undefined, check: () => Awaitable<T>) {
    const counter: Counter = {
      kind: 'attempts',
      key: `${this.#around.namespace}secret:${networkOf(source)} ${client.id}`,
      limit: this.#limits.attempts,
      window: this.#window,
      version: () => `${client.stamp} ${client.secret?.salt}`,
      onLock: () => this.#around.emit('locked_out', { client: client.id, source }),
    };
    return this.#counters.guard(counter, check);
  }

  async password(user: Named, guess: Guess, check: () => Promise<boolean>): Promise<boolean> {
    const { source, isKnown, signal } = guess;
    const { attempts, accountAttempts } = this.#limits;
    const locked = { user: isKnown ? user.username : undefined, source };
    const onLock = () => this.#around.emit('locked_out', locked);
    const account = { ...this.#userCounter('password', user), onLock };
    // One source can use up only its own share of the account's attempts.
    const share = { ...account, key: `${account.key} ${networkOf(source)}`, limit: attempts };
    const checkAccount = () =>
      this.#userGates.run(
        account.key,
        async () =>
          this.#counters.guard({ ...account, limit: accountAttempts }, () =>
            this.#counters.guard(share, check),
          ),
        signal,
      );

    const passed = await (source
      ? this.fromSource('password', source, checkAccount, signal)
      : checkAccount());
    if (passed) await this.#around.store.delete('attempts', share.key);
    return passed;
  }

  /** Limits one source's wrong guesses of one kind, whichever accounts they are aimed at. */
  fromSource<T>(
    what: 'password' | 'user_code',
    source: string,
    check: () => Promise<T>,
    signal?: AbortSignal,
  ) {
    const counter: Counter = {
      kind: 'source-attempts',
      key: `${this.#around.namespace}source:${what} ${networkOf(source)}`,
      limit: what === 'password' ? this.#limits.sourceAttempts : this.#limits.attempts,
      window: this.#window,
      onLock: () => this.#around.emit('locked_out', { source }),
    };
    return this.#sourceGates.run(
      counter.key,
      async () => this.#counters.guard(counter, check),
      signal,
    );
  }

  /**
   * Not by source: only someone who has the password gets this far. Each `attempts` wrong codes
   * since the last right one double the window, so slow guessing does not pay either.
   */
  otp<T>(user: Named, context: unknown, check: () => Awaitable<T>): Awaitable<T> {
    const { store, emit } = this.#around;
    const { attempts, window } = this.#limits;
    const counter: Counter = {
      ...this.#userCounter('otp', user),
      limit: attempts,
      window: async () => {
        const strikes = await store.count('strikes', this.#strikesKey(user), STRIKES_TTL);
        const lengthened = window * 2 ** Math.floor((strikes - 1) / attempts);
        return Math.min(lengthened, Math.max(window, MAX_OTP_WINDOW));
      },
      onLock: () => emit('locked_out', { user: user.username }, context),
    };
    return this.#counters.guard(counter, check);
  }

  async forgetOtpFailures(user: Named): Promise<void> {
    const { store } = this.#around;
    await store.delete('strikes', this.#strikesKey(user));
    await store.delete('attempts', this.#userKey('otp', user));
  }

  /** The counts by source cannot be listed, so this changes the version that they name. */
  async unlock(user: Named): Promise<void> {
    const { store } = this.#around;
    const key = this.#userKey('unlock', user);
    await store.delete('unlock', key);
    await store.add('unlock', key, randomToken(16));
    await store.delete('attempts', this.#userKey('password', user));
    await this.forgetOtpFailures(user);
  }

  /** Limits how often one source may do something that needs no credential but takes up storage. */
  quota(what: string, source: string, limit: number, seconds: number): Promise<void> {
    const key = `${this.#around.namespace}quota:${what} ${networkOf(source)}`;
    const counter: Counter = { kind: 'source-attempts', key, limit, window: () => seconds };
    return this.#counters.take(counter, 'Too many requests; try again later');
  }

  /** Limits the wrong guesses at one feature's secret. `key` names what they are counted for. */
  guesses<T>(key: string, limit: number, seconds: number, check: () => Awaitable<T>): Awaitable<T> {
    const named = `${this.#around.namespace}guesses:${key}`;
    return this.#counters.guard(
      { kind: 'attempts', key: named, limit, window: () => seconds },
      check,
    );
  }

  #userCounter(what: 'password' | 'otp', user: Named): Omit<Counter, 'limit'> {
    const unlocked = () => this.#around.store.get('unlock', this.#userKey('unlock', user));
    return {
      kind: 'attempts',
      key: this.#userKey(what, user),
      window: this.#window,
      version: async () => `${versionOf(user)} ${await unlocked()}`,
    };
  }

  #userKey(what: string, { username }: Named): string {
    return `${this.#around.namespace}${what}:${digest(username)}`;
  }

  /** A new password shuts out whoever was guessing, so it starts the strikes afresh. */
  #strikesKey(user: Named): string {
    return `${this.#userKey('otp', user)} ${digest(versionOf(user))}`;
  }
}
