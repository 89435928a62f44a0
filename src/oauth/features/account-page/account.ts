import type { Handler } from '../../../index.js';
import type { Factor } from '../../accounts/factor.js';
import { hasFactors } from '../../accounts/second-factor.js';
import { factorId } from '../../accounts/stored-factors.js';
import {
  addFactor,
  MAX_FACTORS,
  newRecoveryCodes,
  removeFactor,
} from '../../accounts/user-factors.js';
import { identify } from '../../browser/identify.js';
import { servePage } from '../../browser/page-endpoint.js';
import { type Answer, type Page, throttled } from '../../browser/render.js';
import { ownPath, type PageRequest, type PageSettings } from '../../browser/site.js';
import { requireOwnForm, type SignedInUser, vouchForFactors } from '../../browser/visitors.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import { withQuery } from '../../core/urls.js';
import type { Engine } from '../../engine/engine.js';
import { withdrawConsent } from '../../sign-in/consents.js';
import { endLogins } from '../../tokens/logins.js';
import { enrolTotp, isEnrolledSecret, totpUri } from '../totp/totp.js';
import { publicIdOf } from '../yubikey/yubikey.js';
import { addableFactors, showAccount } from './account-view.js';

interface Action {
  /** Set for a change of factors: the sign-in must be no older than this many seconds. */
  readonly maxAge?: number;
  run(visit: PageRequest, visitor: SignedInUser): Promise<Answer>;
}

const FRESH = 300;

const NOTICES = {
  fresh: 'You have signed in again. You can now change your second factors.',
  added: 'The second factor is added. Get recovery codes too, in case you lose it.',
  removed: 'The second factor is removed.',
  ended: 'The login is ended.',
  withdrawn: 'The application has lost its access.',
};

/** By the value of `do`. */
const ACTIONS = new Map<string | undefined, Action>([
  ['add_totp', { maxAge: FRESH, run: startTotp }],
  // Finding the app and scanning the code takes time too.
  ['confirm_totp', { maxAge: FRESH * 2, run: confirmTotp }],
  ['add_yubikey', { maxAge: FRESH, run: addYubikey }],
  ['remove_factor', { maxAge: FRESH, run: dropFactor }],
  ['new_recovery_codes', { maxAge: FRESH, run: showRecoveryCodes }],
  ['end_login', { run: endLogin }],
  ['withdraw_consent', { run: withdraw }],
]);

/** The page on which users look after their own factors, logins and consents. */
export function accountHandler(engine: Engine, site: PageSettings): Handler<unknown, unknown> {
  return { init: (req) => servePage({ engine, site, req }, answer) };
}

async function answer(visit: PageRequest): Promise<Answer> {
  const { params } = visit;
  const action = ACTIONS.get(params.get('do'));
  const changesFactors = action?.maxAge !== undefined;
  const isOffered = action !== undefined && (!changesFactors || addableFactors(visit).length > 0);
  if (params.get('do') !== undefined && !isOffered) {
    throw new OAuthError('invalid_request', 'That cannot be done here');
  }

  // An action is not carried through a sign-in: the user comes back here, and is told to go on.
  const notice = changesFactors ? 'fresh' : params.get('done');
  const fields: Record<string, string> = notice === undefined ? {} : { done: notice };
  const visitor = await identify(visit, {
    goal: { returnTo: withQuery(ownPath(visit), fields) },
    asked: { scope: [] },
    fields,
    query: new URLSearchParams(fields),
    prompts: new Set(),
    maxAge: action?.maxAge,
  });
  if (!('user' in visitor)) return visitor;
  if (!action) return showAccount(visit, visitor, { notice: noticeOf(notice) });
  requireOwnForm(visit, visitor);
  return action.run(visit, visitor);
}

function noticeOf(name: string | undefined): string | undefined {
  return Object.entries(NOTICES).find(([key]) => key === name)?.[1];
}

/** A redirect, so that reloading the page does not repeat the action. */
function done(visit: PageRequest, notice: keyof typeof NOTICES): Answer {
  return { location: withQuery(ownPath(visit), { done: notice }) };
}

function startTotp(visit: PageRequest, visitor: SignedInUser): Promise<Page> {
  const { factor } = enrolTotp({ issuer: visit.site.name, account: visitor.user.username });
  return showEnrolment(visit, visitor, factor.secret);
}

async function showEnrolment(
  visit: PageRequest,
  visitor: SignedInUser,
  secret: string,
  error?: string,
) {
  const uri = totpUri({ issuer: visit.site.name, account: visitor.user.username }, secret);
  const qrSvg = (await import('uqr')).renderSVG(uri, { ecc: 'M', border: 4 });
  return showAccount(visit, visitor, { enrolment: { secret, uri, qrSvg }, error });
}

function confirmTotp(visit: PageRequest, visitor: SignedInUser): Promise<Answer> {
  const secret = required('secret', visit.params.get('secret'));
  if (!isEnrolledSecret(secret)) throw new OAuthError('invalid_request', 'The secret is malformed');
  return enrol(visit, visitor, { type: 'totp', secret }, (error) =>
    showEnrolment(visit, visitor, secret, error),
  );
}

function addYubikey(visit: PageRequest, visitor: SignedInUser): Promise<Answer> {
  const retry = (error: string) => showAccount(visit, visitor, { error });
  const publicId = visit.engine.yubico && publicIdOf(visit.params.get('otp') ?? '');
  if (!publicId) return retry('That is not what a YubiKey types.');
  return enrol(visit, visitor, { type: 'yubikey', publicId }, retry);
}

async function enrol(
  visit: PageRequest,
  { user }: SignedInUser,
  factor: Factor,
  retry: (error: string) => Promise<Page>,
): Promise<Answer> {
  const { engine, req, params } = visit;
  const held = (user.factors ?? []).map(factorId);
  // A second press of the button brings a code that the first has spent.
  if (held.includes(factorId(factor))) return done(visit, 'added');
  if (held.length >= MAX_FACTORS) {
    return retry(`You can have ${MAX_FACTORS} second factors at most. Remove one first.`);
  }
  try {
    await addFactor(engine, user.username, factor, { otp: params.get('otp') ?? '' }, req);
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    return error.error === 'slow_down'
      ? throttled(error, retry)
      : retry('That code is wrong or has been used.');
  }
  // This browser has just shown that it has the factor. The user's other sessions will be asked.
  await vouchForFactors(visit, (known) => [...known, factorId(factor)]);
  return done(visit, 'added');
}

async function dropFactor(visit: PageRequest, { user }: SignedInUser): Promise<Answer> {
  const id = idOf(visit);
  await removeFactor(visit.engine, user.username, id, visit.req);
  await vouchForFactors(visit, (known) => known.filter((other) => other !== id));
  return done(visit, 'removed');
}

async function showRecoveryCodes(visit: PageRequest, visitor: SignedInUser): Promise<Answer> {
  if (!hasFactors(visitor.user))
    return showAccount(visit, visitor, { error: 'Add a second factor first.' });
  const codes = await newRecoveryCodes(visit.engine, visitor.user.username, visit.req);
  return showAccount(visit, visitor, { newRecoveryCodes: codes });
}

async function endLogin(visit: PageRequest, { user }: SignedInUser): Promise<Answer> {
  const id = idOf(visit);
  await endLogins(visit.engine, user.username, (login) => login.id === id, visit.req);
  return done(visit, 'ended');
}

async function withdraw(visit: PageRequest, { user }: SignedInUser): Promise<Answer> {
  await withdrawConsent(visit.engine, user.username, idOf(visit), visit.req);
  return done(visit, 'withdrawn');
}

function idOf({ params }: PageRequest): string {
  return required('id', params.get('id'));
}
