import type { Handler } from '../../../index.js';
import type { Engine } from '../../engine/engine.js';
import { credentialsOf, serveClient } from '../../http/client-endpoint.js';
import { startDevice } from './device-code.js';

/** RFC 8628 3.1 and 3.2. `pageUrl` is where users type the code. */
export function deviceAuthorizationHandler(
  engine: Engine,
  pageUrl: string,
): Handler<unknown, unknown> {
  return {
    init: (req) =>
      serveClient(engine, req, async (params) => {
        const request = { credentials: credentialsOf(req, params), params, context: req };
        const { deviceCode, userCode, expiresIn, interval } = await startDevice(engine, request);
        return {
          device_code: deviceCode,
          user_code: userCode,
          verification_uri: pageUrl,
          verification_uri_complete: `${pageUrl}?user_code=${userCode}`,
          expires_in: expiresIn,
          interval,
        };
      }),
  };
}
