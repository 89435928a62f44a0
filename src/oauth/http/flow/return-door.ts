import { OAuthError } from '../../core/oauth-error.js';
import { promptsOf } from '../../sign-in/sign-in-request.js';
import { messagePage, PageError } from '../pages/message-page.js';
import { MESSAGES } from '../pages/messages.js';
import type { PageRequest } from '../pages/page.js';
import type { Params } from '../params.js';
import type { Door, Goal } from './flow-step.js';
import { Refused } from './flow-step.js';

const MAX_RETURN_LENGTH = 16_384;
const CARRIED = ['return_to', 'prompt', 'max_age', 'login_hint'];

/** The sign-in for a page of this origin, to which the browser then returns. */
export const RETURN_DOOR: Door = {
  name: 'sign-in',
  read: async (page, query) => returnGoal(page, query),
};

export function returnGoal(page: PageRequest, query: Params): Goal {
  query.refuseRepeats(...CARRIED);
  const t = page.text.from(MESSAGES);
  const location = query.get('return_to') ?? '/';
  if (!isLocalPath(location)) {
    const description = 'The return_to must be a path on this origin';
    throw new PageError('invalid_request', description, t('error.returnTo'));
  }
  const request = {
    query: new URLSearchParams(query.pick(CARRIED)),
    prompts: promptsOf(query.get('prompt')),
    maxAge: maxAgeIn(query),
    loginHint: query.get('login_hint'),
  };

  return {
    request,
    fulfil: async () => ({ location }),
    async refuse(error) {
      if (!(error instanceof Refused)) throw error;
      const message = t(error.refusal === 'denied' ? 'signIn.notCompleted' : 'code.tooMany');
      const ways = [{ href: location, text: t('common.tryAgain') }];
      return messagePage(page, { title: t('signIn.notSignedIn'), message, ways });
    },
  };
}

/**
 * Whether every browser reads this as a path on the page's own origin. They take a backslash for a
 * slash, and drop tabs and line breaks. The application may resolve dots, so `/.//host` is out too.
 */
export function isLocalPath(text: string): boolean {
  if (text.length > MAX_RETURN_LENGTH || !text.startsWith('/') || /\p{Cc}/u.test(text))
    return false;
  const [path = ''] = text.split(/[?#]/, 1);
  if (path.includes('\\') || path.startsWith('//')) return false;
  return !new URL(path, 'http://origin').pathname.startsWith('//');
}

export function maxAgeIn(query: Params): number | undefined {
  const maxAge = query.get('max_age');
  if (maxAge === undefined) return undefined;
  if (/^\d{1,12}$/.test(maxAge)) return Number(maxAge);
  throw new OAuthError('invalid_request', 'The max_age must be a whole number of seconds');
}
