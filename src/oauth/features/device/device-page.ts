import type { Handler } from '../../../index.js';
import { askConsent } from '../../browser/ask-consent.js';
import { promptsOf } from '../../browser/errand.js';
import { servePage } from '../../browser/page-endpoint.js';
import { type Answer, formView, type Page, render, throttled } from '../../browser/render.js';
import type { PageRequest, PageSettings } from '../../browser/site.js';
import { OAuthError } from '../../core/oauth-error.js';
import type { Engine } from '../../engine/engine.js';
import { findPendingDevice, type PendingDevice } from './device-code.js';

/** The page on which a user approves a device (RFC 8628 3.3). */
export function deviceHandler(engine: Engine, site: PageSettings): Handler<unknown, unknown> {
  return { init: (req) => servePage({ engine, site, req }, answer) };
}

async function answer(visit: PageRequest): Promise<Answer> {
  const { engine, req, params } = visit;
  const typed = params.get('user_code');
  // Otherwise images on another site could use up this address's wrong guesses.
  const isEmbedded =
    (req.header('sec-fetch-dest') ?? 'document') !== 'document' && req.method !== 'POST';
  if (typed === undefined || isEmbedded) return askForCode(visit);

  let device: PendingDevice | undefined;
  try {
    device = await findPendingDevice(engine, typed, req.ip, req);
  } catch (error) {
    if (!(error instanceof OAuthError) || error.error !== 'slow_down') throw error;
    return throttled(error, (text) => askForCode(visit, text));
  }
  if (!device)
    return askForCode(visit, 'That code is wrong, has expired or has already been used.');

  const { hash, ...request } = device;
  const fields = { user_code: device.userCode };
  // Never silent, even for a trusted client: the code may come from a stranger's link (RFC 8628 5.4).
  return askConsent(visit, {
    ...request,
    goal: { device: hash, userCode: device.userCode },
    fields,
    query: new URLSearchParams(fields),
    prompts: promptsOf(params.get('prompt')),
  });
}

function askForCode(visit: PageRequest, error?: string): Promise<Page> {
  const { site, params } = visit;
  const view = { userCode: params.get('user_code'), cancelUrl: site.homeUrl };
  return render(site, 'device', { ...formView(visit, {}, error), ...view });
}
