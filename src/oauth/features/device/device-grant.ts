import type { Store } from '../../../stores/store.js';
import type { OAuthErrorCode } from '../../core/oauth-error.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import { digest } from '../../core/secrets/digest.js';
import { serveClient, tokenRequestOf } from '../../http/client-endpoint.js';
import { REFUSALS } from '../../http/flow/flow-step.js';
import type { AnyRoute } from '../../http/http-feature.js';
import { requireGrant } from '../../tokens/client-auth.js';
import { wireScope } from '../../tokens/grant-view.js';
import type { TokenGrant, TokenRequest } from '../../tokens/grants/token-grant.js';
import { askedIn } from '../../tokens/grants/token-grant.js';
import { invalidGrant } from '../../tokens/single-use.js';
import type { ServerParts } from '../feature.js';
import type { Denial } from './device-code.js';
import { DEVICE_LIFETIME, type DeviceCodes } from './device-code.js';

type Parts = Pick<
  ServerParts,
  'issuer' | 'storage' | 'clientAuth' | 'policy' | 'resources' | 'verify' | 'issue'
>;

interface PollRecord {
  readonly at: number;
  readonly interval: number;
}

/** Seconds. */
const INTERVAL = 5;
/** Two polls that leave a device an interval apart may arrive this much closer, in milliseconds. */
const JITTER = 1000;

const DENIALS: Record<Denial, string> = {
  ...REFUSALS,
  lacksScope: 'The user does not have the scope that was asked for',
};

/** RFC 8628 3.1 and 3.2. `pageUrl` is where users type the code. */
export function authorizationHandler(codes: DeviceCodes, parts: Parts, pageUrl: string): AnyRoute {
  async function answer({ credentials, params, context }: TokenRequest) {
    const client = await parts.clientAuth.authenticate(credentials, context);
    requireGrant(client, 'device_code');
    const access = parts.policy.askedAccess(client, askedIn(params, parts.resources), context);
    const askedScope = params.get('scope') && wireScope(access);
    const { deviceCode, userCode } = await codes.start(
      client,
      access,
      askedScope,
      credentials.source ?? '',
    );
    return {
      device_code: deviceCode,
      user_code: userCode,
      verification_uri: pageUrl,
      verification_uri_complete: `${pageUrl}?user_code=${userCode}`,
      expires_in: DEVICE_LIFETIME,
      interval: INTERVAL,
    };
  }
  return {
    init: (req) => serveClient(parts.issuer, req, (params) => answer(tokenRequestOf(req, params))),
  };
}

/** RFC 8628 3.4 and 3.5. */
export function deviceCodeGrant(codes: DeviceCodes, parts: Parts): TokenGrant {
  const { store } = parts.storage;
  return async ({ credentials, params, context }) => {
    const client = await parts.clientAuth.authenticate(credentials, context);
    requireGrant(client, 'device_code');
    const hash = digest(required('device_code', params.get('device_code')));
    const record = await codes.find(hash);
    if (record?.grant.client !== client.id) throw invalidGrant('device_code');
    if (record.verdict === 'denied')
      throw pollError('access_denied', DENIALS[record.denial ?? 'denied']);
    if (record.deadline <= Date.now()) throw pollError('expired_token', 'The code has expired');
    if (record.verdict === undefined) throw await stillPending(store, hash);

    const { grant } = record;
    const parties = await parts.verify.liveAccounts(grant, context);
    if (!parties) throw invalidGrant('device_code');
    const { resource } = askedIn(params, parts.resources);
    const access = parts.policy.narrowAccess(grant, parties, { resource });
    const issued = await parts.issue.forLogin(client, { grant, access }, context);
    // The code is spent last, so the device can try again if the store fails on the way.
    if (!(await codes.spend(hash, record))) throw invalidGrant('device_code');
    return { ...issued, isNarrowed: access.scope !== grant.scope };
  };
}

async function stillPending(store: Store, hash: string): Promise<OAuthError> {
  const last = (await store.get('device_poll', hash)) as PollRecord | undefined;
  const at = Date.now();
  const isEarly = last !== undefined && at < last.at + last.interval * 1000 - JITTER;
  const poll = { at, interval: (last?.interval ?? INTERVAL) + (isEarly ? INTERVAL : 0) };
  if (last) await store.replace('device_poll', hash, last, poll);
  else await store.add('device_poll', hash, poll, DEVICE_LIFETIME * 1000);

  if (isEarly) return pollError('slow_down', `Poll at most every ${poll.interval} seconds`);
  return pollError('authorization_pending', 'The user has not answered yet');
}

/** Each answer to a poll is a 400, also those whose code has another status elsewhere. */
function pollError(error: OAuthErrorCode, description: string): OAuthError {
  return Object.assign(new OAuthError(error, description), { status: 400 });
}
