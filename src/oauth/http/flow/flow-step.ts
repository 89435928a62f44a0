import type { Awaitable } from '../../../promises.js';
import type { Newcomer } from '../../accounts/sign-ups.js';
import { OAuthError } from '../../core/oauth-error.js';
import { digest } from '../../core/secrets/digest.js';
import { withQuery } from '../../core/urls.js';
import type { Refusal } from '../../sign-in/request-record.js';
import type { SignedInUser, SignInFlow } from '../../sign-in/sign-in-flow.js';
import type { SignInRequest } from '../../sign-in/sign-in-request.js';
import { mindsTime } from '../../sign-in/sign-in-request.js';
import type { Html } from '../pages/html.js';
import type { Answer, PageRequest } from '../pages/page.js';
import { formView, languageOf } from '../pages/page.js';
import type { Sentence } from '../pages/sentences.js';
import type { FormView } from '../pages/views.js';
import type { Params } from '../params.js';

/** What a sign-in request is for: a client, a device, or a page of this origin. */
export interface Goal {
  readonly request: SignInRequest;
  /** The page on which the user says who they are, which may depend on the notes. Default: `auth`. */
  firstPage?(flow: SignInFlow): string;
  /** Only for a request that makes an account. */
  readonly newAccount?: NewAccount;
  fulfil(flow: SignInFlow, signedIn: SignedInUser): Promise<Answer>;
  /** Tells whoever asked why there is no access. It may throw the error on, for an error page. */
  refuse(error: unknown): Promise<Answer>;
}

/**
 * The page on which a newcomer, whose address is proved, chooses how to sign in. A `SignInMethod` for
 * it offers something in place of a password, and hands that to `step.goal.newAccount`.
 */
export const NEW_ACCOUNT_PAGE = 'newAccount';

export interface NewAccount {
  /** Who is about to get the account. It is the same at each showing of the page. */
  newcomer(step: Step): Required<Pick<Newcomer, 'username' | 'email'>>;
  /** Makes the account and tells the flow, with `amr` and `hasBoth` as for `identify`. Return what it returns. */
  admit(
    step: Step,
    credential: Pick<Newcomer, 'password' | 'members'>,
    proof?: { amr: readonly string[]; hasBoth: boolean },
  ): Promise<Answer | undefined>;
}

/** A way into the flow. */
export interface Door {
  readonly name: string;
  /** Reads a request from its parameters, which come from the browser or from the stored request. */
  read(page: PageRequest, query: Params, isResumed: boolean): Promise<Goal | Answer>;
}

/** One request to a page of the flow. */
export interface Step {
  readonly page: PageRequest;
  readonly flow: SignInFlow;
  readonly goal: Goal;
  /** The path of the door's page. */
  readonly doorPath: string;
  /** Shows a page of the flow, with what went wrong. */
  show(name: string, error?: Sentence): Promise<Answer>;
  /** What the methods that features add to a page of the flow put on it. */
  offers(name: string, form: FormView): Promise<{ view: object; body: Html }>;
  refuse(refusal: Refusal): Promise<Answer>;
}

/** Takes what a form sent. Returns undefined once it has told the flow, which then goes on. */
interface Answering {
  /** The fields that it takes. It is asked if any of them is sent. */
  readonly fields: readonly string[];
  answer(step: Step): Promise<Answer | undefined>;
}

/** The page on which a user meets a requirement. */
export interface FlowPage extends Partial<Answering> {
  /** Its form carries the request's token, and it has an address of its own. */
  readonly isStored?: true;
  show(step: Step, error?: Sentence): Promise<Answer>;
}

/** One way to answer a page of the flow, such as a password on `auth`. */
export interface SignInMethod extends Partial<Answering> {
  readonly page: string;
  /** What it adds to the page and its view, or undefined if this user cannot use it. */
  offer(step: Step, form: FormView): Awaitable<{ view?: object; body: Html } | undefined>;
}

/** What a feature can add to the flow's pages. */
export interface FlowFeature {
  readonly doors?: readonly Door[];
  readonly flowPages?: Readonly<Record<string, FlowPage>>;
  readonly signInMethods?: readonly SignInMethod[];
  /** Values of `prompt` that start a request elsewhere. The step's own request no longer has the value. */
  readonly prompts?: Readonly<Record<string, (step: Step) => Promise<Answer>>>;
}

export const TOKEN_FIELD = 'otp_token';
/** A longer address, encoded into another's query, might not fit in a request line. */
const MAX_NESTED_URL_LENGTH = 2048;

/** The form of a page that starts the request afresh. */
export function doorForm({ page, flow, doorPath }: Step, error?: Sentence): FormView {
  const { fields = Object.fromEntries(flow.request.query) } = flow.request;
  return { ...formView(page, fields, error), action: doorPath };
}

/** The form of a page that goes on with the stored request. */
export async function storedForm({ page, flow }: Step, error?: Sentence): Promise<FormView> {
  return formView(page, { [TOKEN_FIELD]: await flow.save() }, error);
}

const MEANT_FOR_FIELD = 'form_for';

/** Like `storedForm`, for a form whose answer no other page, and no other user's, may take. */
export async function boundForm(step: Step, name: string, error?: Sentence): Promise<FormView> {
  const form = await storedForm(step, error);
  return { ...form, fields: { ...form.fields, [MEANT_FOR_FIELD]: bondOf(step, name) } };
}

/** Whether what was sent came from a `boundForm` that is no longer due. */
export function isForAnother(step: Step, name: string): boolean {
  const meant = step.page.params.get(MEANT_FOR_FIELD);
  return meant !== undefined && meant !== bondOf(step, name);
}

function bondOf({ flow }: Step, name: string): string {
  return digest(`${name} ${flow.candidate?.user.username}`).slice(0, 16);
}

/** The address that starts the request afresh. */
export function startUrl({ page, flow, doorPath }: Step, changes: Record<string, string> = {}) {
  const query = new URLSearchParams(flow.request.query);
  for (const pair of Object.entries({ ...changes, ...languageOf(page) })) query.set(...pair);
  return query.size > 0 ? `${doorPath}?${query}` : doorPath;
}

/** The address that starts the request afresh, with a new sign-in. */
export function switchAccountUrl(step: Step): string {
  const prompts = new Set([...(step.flow.request.prompts ?? []), 'select_account']);
  return startUrl(step, { prompt: [...prompts].join(' ') });
}

/** The address at which the request goes on once the user has signed in on another page. */
export async function resumeUrl(step: Step): Promise<string> {
  // Only a stored request can tell a sign-in that came after it from one that came before.
  const url = startUrl(step);
  if (!mindsTime(step.flow.request) && url.length <= MAX_NESTED_URL_LENGTH) return url;
  return withQuery(step.doorPath, { [TOKEN_FIELD]: await step.flow.save() });
}

/** What a client is told. */
export const REFUSALS: Readonly<Record<Refusal, string>> = {
  denied: 'The user denied the request',
  tooManyCodes: 'The second factor failed: too many wrong codes',
};

/** The user has ended the request, or failed it. */
export class Refused extends OAuthError {
  readonly refusal: Refusal;

  constructor(refusal: Refusal) {
    super('access_denied', REFUSALS[refusal]);
    this.refusal = refusal;
  }
}
