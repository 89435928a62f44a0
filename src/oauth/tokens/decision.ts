import { DroverError } from '../../errors.js';
import type { Authorization, Engine } from '../engine/engine.js';
import { viewOf } from './grant-view.js';
import type { Access, CodeBinding, Grant } from './record-shapes.js';

/** The engine's side of an {@link Authorization}. */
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

const decisions = new WeakMap<Authorization, { engine: Engine; decision: Decision }>();

export function toAuthorization(engine: Engine, decision: Decision): Authorization {
  const { user, client, scope } = viewOf({ ...decision.grant, ...decision.access });
  const authorization = { user, client, scope: Object.freeze(scope) };
  decisions.set(authorization, { engine, decision });
  return Object.freeze(authorization);
}

/** Only the very object that this instance sealed passes: not a copy, and not a promise of it. */
export function decisionOf(engine: Engine, authorization: Authorization): Decision {
  const sealed = decisions.get(authorization);
  if (sealed?.engine === engine) return sealed.decision;
  const message = 'Pass the awaited result of an authorize… method of the same instance';
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}
