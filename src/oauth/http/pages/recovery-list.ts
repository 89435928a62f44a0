import type { KnownUser } from '../../accounts/account-records.js';
import { displayName } from '../../accounts/account-records.js';
import { html } from './html.js';
import { MESSAGES } from './messages.js';
import type { PageRequest } from './page.js';

/** Shows new recovery codes, with a link that saves them as a file. */
export function drawRecoveryCodes(
  { text, settings }: PageRequest,
  user: KnownUser,
  codes: readonly string[],
) {
  const t = text.from(MESSAGES);
  const title = t('recoveryCodes.title');
  const file = `${title.text}: ${displayName(user)}, ${settings.name}\n\n${codes.join('\n')}\n`;
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(file)}`;
  const body = html`<p>${t('recoveryCodes.keep')}</p>
<ul class="codes">${codes.map((code) => html`<li><code>${code}</code></li>\n`)}</ul>
<nav><a href="${href}" download="recovery-codes.txt">${t('recoveryCodes.download')}</a></nav>`;
  return { title, body };
}
