import { DroverError } from '../../errors.js';
import { is } from '../../options.js';
import { type Awaitable, andThen } from '../../promises.js';
import { isSeconds } from '../core/option-rules.js';
import { type GrantView, viewOf } from './grant-view.js';
import type { Grant } from './record-shapes.js';

/** Whole seconds, or a function that works them out for each token. */
export type Lifetime = number | ((grant: GrantView, context: unknown) => Awaitable<number>);

/** Lifetimes in seconds. */
export interface ExpiryOptions {
  /** Access tokens. Default: 3600. */
  default?: Lifetime;
  /** Access tokens from the password grant. Default: `default`. */
  password?: Lifetime;
  /** Access tokens from the client credentials grant. Default: `default`. */
  clientCredentials?: Lifetime;
  /** Counted afresh at each rotation. Default: 2,592,000, which is 30 days. */
  refreshToken?: Lifetime;
  /** Refresh tokens that are issued together with a JWT. Default: `refreshToken`. */
  jwtRefreshToken?: Lifetime;
  /** Default: 600. */
  code?: number;
  /** No refresh carries a login past this age, and its tokens expire by then. Default: no limit. */
  login?: number;
}

export type Expiry = Required<ExpiryOptions>;

const isLifetime = is.either(isSeconds, is.function);

export const EXPIRY_RULES = {
  default: isLifetime,
  password: isLifetime,
  clientCredentials: isLifetime,
  refreshToken: isLifetime,
  jwtRefreshToken: isLifetime,
  code: isSeconds,
  login: isSeconds,
};

export function resolveExpiry(given: ExpiryOptions = {}): Expiry {
  const { default: access = 3600, refreshToken = 30 * 86_400 } = given;
  return {
    default: access,
    password: given.password ?? access,
    clientCredentials: given.clientCredentials ?? access,
    refreshToken,
    jwtRefreshToken: given.jwtRefreshToken ?? refreshToken,
    code: given.code ?? 600,
    login: given.login ?? Infinity,
  };
}

export function secondsOf(lifetime: Lifetime, grant: Grant, context: unknown): Awaitable<number> {
  if (typeof lifetime === 'number') return lifetime;
  return andThen(lifetime(viewOf(grant), context), (seconds) => {
    if (isSeconds.test(seconds)) return seconds;
    const message = `A function in the "expiry" option must return ${isSeconds.expected}`;
    throw new DroverError('DROVER_INVALID_OPTION', message);
  });
}
