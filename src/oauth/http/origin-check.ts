import type { AnyReq } from '../core/call-context.js';

/** Browsers say where a request comes from. Other programs send neither header, and pass. */
export function isFromElsewhere(req: AnyReq, issuer: string): boolean {
  const site = req.header('sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const origin = req.header('origin');
  if (origin === undefined || origin === new URL(issuer).origin) return false;
  return origin !== req.uri({ path: null, qs: null });
}
