import { DroverError } from '../../errors.js';
import { viewOf } from './grant-view.js';
import type { Access, CodeBinding, Grant } from './record-shapes.js';

/** A decision to grant, made by an `authorize…` method, for an `issue…` method to act on. */
export interface Authorization {
  /** The username; absent when a client acts for itself. */
  readonly user: string | undefined;
  /** The client's id; absent when there is no client. */
  readonly client: string | undefined;
  readonly scope: readonly string[];
}

/** The server's own side of an {@link Authorization}. */
export interface Decision {
  readonly grant: Grant;
  /** Narrows the access token. A refresh token keeps the whole grant. */
  readonly access?: Access;
  /** Seconds that an access token lives, when it is not the default. May be `Infinity`. */
  readonly lifetime?: number;
  /** Present if a code can be issued. */
  readonly binding?: CodeBinding;
  /** Goes into the ID token. */
  readonly nonce?: string;
  /** The application named a user, but the name was `undefined`. */
  readonly missesUser?: boolean;
}

/** Keeps each decision behind the Authorization that the application is given for it. */
export class Decisions {
  readonly #decisions = new WeakMap<Authorization, Decision>();

  toAuthorization(decision: Decision): Authorization {
    const { user, client, scope } = viewOf({ ...decision.grant, ...decision.access });
    const authorization = { user, client, scope: Object.freeze(scope) };
    this.#decisions.set(authorization, decision);
    return Object.freeze(authorization);
  }

  /** Only the very object that this instance made passes: not a copy, and not a promise of it. */
  of(authorization: Authorization): Decision {
    const decision = this.#decisions.get(authorization);
    if (decision) return decision;
    const message = 'Pass the awaited result of an authorize… method of the same instance';
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
}
