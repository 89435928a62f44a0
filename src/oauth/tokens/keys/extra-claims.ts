import { DroverError } from '../../../errors.js';
import { isRecord } from '../../../options.js';
import type { Claims } from '../../accounts/directory.js';

/** The claims that say what a token is and whose it is. Only Drover sets them. */
const REGISTERED = new Set([
  ...['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti'],
  ...['client_id', 'scope', 'resource_scope', 'username', 'device_id'],
  ...['auth_time', 'nonce', 'amr', 'azp', 'at_hash', 'c_hash', 'sid'],
]);

/** What a `claims` hook returned, less the registered claims. */
export function extraClaims(option: string, given: unknown): Claims {
  if (given === undefined || given === null) return {};
  if (!isRecord(given)) {
    throw new DroverError('DROVER_INVALID_OPTION', `option "${option}" must return an object`);
  }
  return Object.fromEntries(Object.entries(given).filter(([name]) => !REGISTERED.has(name)));
}
