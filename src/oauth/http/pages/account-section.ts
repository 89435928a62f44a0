import type { Awaitable } from '../../../promises.js';
import type { KnownUser } from '../../accounts/account-records.js';
import type { Session } from '../../sign-in/browser-record.js';
import type { Html } from './html.js';
import type { Confirmation } from './message-page.js';
import type { Answer, Page, PageRequest } from './page.js';
import type { Sentence } from './sentences.js';
import type { FormView } from './views.js';

/** A request for the account page, from a user who is signed in. */
export interface AccountRequest {
  readonly page: PageRequest;
  readonly user: KnownUser;
  readonly session: Session;
  /** What each form on the page is built on. */
  readonly form: FormView;
  /** The address of the page itself. */
  readonly url: string;
  changeSession(change: (session: Session) => Session): Promise<void>;
  /** Keeps a value in the session's `notes`, or with `undefined` forgets it. */
  note(name: string, value: unknown): Promise<void>;
  /** This browser has just added or removed a factor, so it is not asked for one because of that. */
  vouchFor(change: { added: string; amr: readonly string[] } | { removed: string }): Promise<void>;
  /** This browser has just changed the user's stamp, and stays signed in. */
  keepThrough(changed: KnownUser): Promise<void>;
  /** Goes back to the page, which shows the notice once. A reload does not repeat the action. */
  done(notice: Sentence): Promise<Answer>;
  /** The page with an error, or a step of an action in its place. */
  show(extras: { error?: Sentence; step?: ActionStep }): Promise<Page>;
  /** The page that asks first, if the form has `ask`, as the built-in ones do, and has not been used. */
  ask(confirmation: Confirmation): Promise<Page | undefined>;
  /** For an action that shows a secret once: see `OneTimeForm`. */
  once(): Promise<{ seed: string; isRepeat: boolean }>;
  /** Whether this very form has called `once` before. */
  wasUsed(): Promise<boolean>;
}

/** What an action shows in place of the list. `view` is added to the account's own. */
export interface ActionStep extends Pick<Page, 'view' | 'title' | 'body'> {}

export interface AccountAction {
  /** What its form sends besides `do`. */
  readonly fields?: readonly string[];
  /** The sign-in must be no older than this many seconds. */
  readonly maxAge?: number;
  run(account: AccountRequest): Promise<Answer>;
  /** Shows where the user left off, after a new sign-in. Otherwise they are told to repeat the action. */
  resume?(account: AccountRequest): Promise<Answer> | undefined;
}

/** The places of the page, from the top. */
export const PLACES = [
  'profile',
  'factors',
  'addFactor',
  'recovery',
  'browsers',
  'access',
  'last',
] as const;

/** One part of the account page. */
export interface AccountSection {
  readonly place: (typeof PLACES)[number];
  /** By the value of `do`. */
  readonly actions?: Readonly<Record<string, AccountAction>>;
  /** Lists of one name in several sections' views are joined. */
  show(account: AccountRequest): Awaitable<{ view: object; body: Html }>;
}

/** Seconds. A change to how a user signs in needs a sign-in that is this recent. */
export const RECENT = 300;

/** The form of an action's step. As the step's view, it tells a front end what to send next. */
export function formFor(
  { form }: AccountRequest,
  more: Record<string, string>,
): Pick<FormView, 'action' | 'fields'> {
  return { action: form.action, fields: { ...form.fields, ...more } };
}
