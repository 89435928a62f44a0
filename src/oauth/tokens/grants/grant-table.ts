import { DEVICE_GRANT } from '../../accounts/directory.js';
import type { Engine } from '../../engine/engine.js';
import { deviceCodeGrant } from '../../features/device/device-code.js';
import { passwordGrant } from '../../features/password/password-grant.js';
import { authorizationCodeGrant } from './authorization-code.js';
import { clientCredentialsGrant } from './client-credentials.js';
import { customGrant } from './custom.js';
import { refreshTokenGrant } from './refresh-token.js';
import type { TokenGrant } from './token-grant.js';

/** The grants that this server's token endpoint serves, by `grant_type`. */
export function grantTable(engine: Engine): ReadonlyMap<string, TokenGrant> {
  const table = new Map<string, TokenGrant>([
    ['authorization_code', authorizationCodeGrant],
    ['refresh_token', refreshTokenGrant],
    ['client_credentials', clientCredentialsGrant],
    ['password', passwordGrant],
  ]);
  if (engine.device) table.set(DEVICE_GRANT, deviceCodeGrant);
  for (const [type, decide] of engine.customGrants) table.set(type, customGrant(type, decide));
  return table;
}
