import type { Page } from './page.js';
import type { Theme } from './theme.js';
import { sourceHash } from './theme.js';

/** What a browser may do with a page. Without a `theme` it is the application's own, and loads what it likes. */
export function policyHeaders({ body, mayBeFramed }: Page, theme: Theme | undefined) {
  const scripts = theme ? [...new Set(body.scripts)].map(sourceHash) : [];
  // There is no form-action, which browsers also apply to the redirect back to the client.
  const directives = [
    ...(theme?.directives ?? []),
    scripts.length > 0 && `script-src ${scripts.join(' ')}`,
    !mayBeFramed && "frame-ancestors 'none'",
    "base-uri 'none'",
  ];
  return {
    'content-security-policy': directives.filter(Boolean).join('; '),
    'x-frame-options': mayBeFramed ? undefined : 'DENY',
  };
}
