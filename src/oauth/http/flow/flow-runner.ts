import { withLock } from '../../core/lock.js';
import { type OAuthError, required } from '../../core/oauth-error.js';
import { invalidOption } from '../../core/option-rules.js';
import { digest } from '../../core/secrets/digest.js';
import type { Core } from '../../core/settings.js';
import { withQuery } from '../../core/urls.js';
import { needsSessions } from '../../sign-in/create-sign-in.js';
import { adoptTicket } from '../../sign-in/older-tickets.js';
import type { FlowParts, Progress } from '../../sign-in/progress.js';
import { resumeProgress } from '../../sign-in/progress.js';
import { loginRequired } from '../../sign-in/requirements.js';
import type { Place } from '../../sign-in/sign-in-flow.js';
import { SignInFlow } from '../../sign-in/sign-in-flow.js';
import { promptsOf } from '../../sign-in/sign-in-request.js';
import { mergeMembers } from '../http-feature.js';
import { html } from '../pages/html.js';
import { PageError } from '../pages/message-page.js';
import { MESSAGES } from '../pages/messages.js';
import type { Answer, PageRequest } from '../pages/page.js';
import { FORM_ID_FIELD, languageOf, linkTo } from '../pages/page.js';
import { followLanguage } from '../pages/page-server.js';
import { Params } from '../params.js';
import type { Door, FlowFeature, FlowPage, Goal, SignInMethod, Step } from './flow-step.js';
import { isForAnother, Refused, TOKEN_FIELD } from './flow-step.js';
import { RETURN_DOOR, returnGoal } from './return-door.js';

type Parts = FlowParts & Pick<Core, 'issuer' | 'separator' | 'hasDirectory' | 'storage'>;

/** Serves the sign-in flow: takes what a form sent, asks the flow what is due, and shows that page. */
export class FlowRunner {
  readonly #parts: Parts;
  readonly #features: () => readonly FlowFeature[];

  constructor(parts: Parts, features: () => readonly FlowFeature[]) {
    this.#parts = parts;
    this.#features = features;
  }

  /** The fields that the pages of the flow take. */
  get fields(): string[] {
    const pages = this.#features().flatMap((feature) => Object.values(feature.flowPages ?? {}));
    const declared = [...pages, ...this.#methods()].flatMap(({ fields = [] }) => fields);
    // A password never belongs in a URL, even on a server that takes none.
    return [...declared, 'deny', 'csrf', 'username', 'password'];
  }

  /** Starts the request in the page's parameters, or resumes the one that its token names. */
  async serve(page: PageRequest, door: Door, query = page.params): Promise<Answer> {
    if (page.params.has(TOKEN_FIELD)) return this.resume(page);
    const [prompt, start] = this.#detourFor(query) ?? [];
    const goal = await door.read(page, prompt ? withoutPrompt(query, prompt) : query, false);
    if (!('request' in goal)) return goal;
    return this.#run(page, goal, { door: door.name, path: page.path }, undefined, start);
  }

  /** Requests with one token take turns, so the second of two clicks finds the outcome of the first. */
  resume(page: PageRequest): Promise<Answer> {
    const { storage, requests } = this.#parts;
    page.params.refuseRepeats(TOKEN_FIELD, ...this.fields);
    const token = required(TOKEN_FIELD, page.params.get(TOKEN_FIELD));

    return withLock(storage.store, `sign-in ${token}`, async () => {
      const record =
        (await requests.find(token)) ??
        (await adoptTicket(this.#parts, page.req, token, page.params.get('otp')));
      const doors = this.#features().flatMap((feature) => feature.doors ?? []);
      const door = doors.find(({ name }) => name === record?.door);
      if (!record || !door) throw unknownRequest(page);

      const answer = this.#hashOfAnswer(page, token);
      const progress = await resumeProgress(this.#parts, page.req, { token, record }, answer);
      const query = new Params(new URLSearchParams(record.query));
      await followLanguage(page, query);
      const goal = await door.read(page, query, true);
      if (!('request' in goal)) return goal;
      const place = { door: door.name, path: record.path ?? linkTo(page, `/${door.name}`) };
      const sent = await this.#run(page, goal, place, progress);
      return record.isBarePost ? { ...sent, isForProgram: true } : sent;
    });
  }

  /**
   * For a page that needs a signed-in user, such as `/account`. It returns the user, or else the next
   * page of a sign-in that leads to `returnTo`. With `isAction`, the form is the page's own.
   */
  async require(
    page: PageRequest,
    wanted: { returnTo: string; maxAge?: number; isAction: boolean },
  ) {
    const { params, req } = page;
    const own = new Params([
      ['return_to', wanted.returnTo],
      ['max_age', `${wanted.maxAge ?? ''}`],
    ]);
    const isSignIn =
      params.has('username') || (!wanted.isAction && params.has(TOKEN_FIELD, ...this.fields));
    if (isSignIn) return this.serve(page, RETURN_DOOR, params.has('return_to') ? params : own);

    const goal = returnGoal(page, own);
    const place = { door: RETURN_DOOR.name, path: page.path };
    const browser = await this.#parts.browsers.find(req);
    const flow = await SignInFlow.open(this.#parts, req, goal.request, place, { browser });
    const unmet = await flow.advance();
    const blank = { ...page, params: new Params([]) };
    if (unmet) return this.#showDue(this.#stepFor(blank, goal, flow, place), unmet.page);
    const { user, session, browser: key } = await flow.complete(undefined);
    if (!session || key === undefined) throw needsSessions('account');
    return { user, session, browser: key };
  }

  async #run(
    page: PageRequest,
    goal: Goal,
    given: Place,
    resumed?: Progress,
    start = (step: Step) => this.#proceed(step),
  ): Promise<Answer> {
    const { req, params } = page;
    const { request } = goal;
    for (const pair of Object.entries(languageOf(page))) request.query.set(...pair);
    const place = { ...given, formId: params.get(FORM_ID_FIELD)?.slice(0, MAX_FORM_ID_LENGTH) };
    const progress = resumed ?? { browser: await this.#parts.browsers.find(req) };

    const answer = await SignInFlow.open(this.#parts, req, request, place, progress)
      .then((flow) => start(this.#stepFor(page, goal, flow, place)))
      .catch((error: unknown) => goal.refuse(error));
    return request.isBarePost && req.method === 'POST' ? { ...answer, isForProgram: true } : answer;
  }

  async #proceed(step: Step): Promise<Answer> {
    const { page, flow, goal } = step;
    const { params } = page;
    const { question, prompts } = flow.request;
    if (flow.record.refusal) return step.refuse(flow.record.refusal);
    // With nobody to tell, a Cancel that comes after the sign-in has nothing left to cancel.
    if (params.has('deny') && (question || (await flow.advance()))) return step.refuse('denied');

    const firstPage = () => goal.firstPage?.(flow) ?? 'auth';
    // Credentials count even if the browser is signed in already, perhaps as someone else.
    let taker = params.has(TOKEN_FIELD) ? undefined : this.#takerOf(firstPage(), params);
    let isAnswered = false;
    for (;;) {
      if (taker) {
        const answer = await taker.answer?.(step);
        if (answer) return answer;
        isAnswered = true;
      }
      const unmet = await flow.advance(this.#hashOfAnswer(page, flow.token));
      // An Allow that was meant for another account must not pass because this one needs none.
      const due =
        unmet?.page ?? (question && !isAnswered && params.has('allow') ? 'consent' : undefined);
      if (due === undefined) {
        return goal.fulfil(flow, await flow.complete(this.#hashOfAnswer(page, flow.token)));
      }
      if (unmet && prompts?.has('none') && !isAnswered) {
        throw due === 'consent' ? unmet.refusal() : loginRequired();
      }
      const name = due === 'auth' ? firstPage() : due;
      const isItsForm = name === 'consent' || (name !== 'auth' && flow.token !== undefined);
      const mayTake = isItsForm && !isAnswered && !isForAnother(step, name);
      taker = mayTake ? this.#takerOf(name, params) : undefined;
      if (!taker) return this.#showDue(step, name);
    }
  }

  /** A page with an address of its own is reached by a redirect, so that it can be reloaded. */
  async #showDue(step: Step, name: string): Promise<Answer> {
    const { page, flow, goal } = step;
    const isDoorsOwn = name === goal.firstPage?.(flow);
    const url = isDoorsOwn ? step.doorPath : page.twoFactorUrl;
    const hasToken = flow.token !== undefined && page.params.get(TOKEN_FIELD) === flow.token;
    const isThere = page.req.method !== 'POST' && (hasToken || isDoorsOwn);
    const isDrawnElsewhere = page.wantsJson && !flow.record.isBarePost;
    if (!this.#pageNamed(name).isStored || isThere || isDrawnElsewhere || !url) {
      return step.show(name);
    }
    return { location: withQuery(url, { [TOKEN_FIELD]: await flow.save() }) };
  }

  #stepFor(page: PageRequest, goal: Goal, flow: SignInFlow, place: Place): Step {
    const step: Step = {
      page,
      goal,
      flow,
      doorPath: place.path ?? page.path,
      show: (name, error) => this.#pageNamed(name).show(step, error),
      offers: async (name, form) => {
        const methods = this.#methods().filter((method) => method.page === name);
        const offers = [];
        // One at a time, since each may store the request.
        for (const method of methods) offers.push(await method.offer(step, form));
        const body = html`${offers.map((offer) => offer && html`${offer.body}\n`)}`;
        return { view: mergeMembers(offers.map((offer) => offer?.view ?? {})), body };
      },
      async refuse(refusal) {
        await flow.refuse(refusal);
        return goal.refuse(new Refused(refusal));
      },
    };
    return step;
  }

  /** Beside `none`, or in a repeated parameter, the value is left for the door to refuse. */
  #detourFor(query: Params) {
    const prompts = promptsOf(query.get('prompt'));
    if (prompts.has('none') || query.getAll('prompt')?.length !== 1) return undefined;
    const detours = this.#features().flatMap((feature) => Object.entries(feature.prompts ?? {}));
    return detours.find(([value]) => prompts.has(value));
  }

  #takerOf(name: string, params: Params): FlowPage | SignInMethod | undefined {
    const methods = this.#methods().filter((method) => method.page === name);
    return [...methods, this.#pageNamed(name)].find(({ fields = [] }) => params.has(...fields));
  }

  #pageNamed(name: string): FlowPage {
    const found = this.#features().find((feature) => feature.flowPages?.[name])?.flowPages?.[name];
    if (found) return found;
    throw invalidOption(`No feature has the page "${name}"`);
  }

  #methods(): SignInMethod[] {
    return this.#features().flatMap((feature) => feature.signInMethods ?? []);
  }

  /** The token is not in the store, so the hash gives away no code or password. */
  #hashOfAnswer({ params }: PageRequest, token: string | undefined): string | undefined {
    const answer = params.pick(this.fields);
    return token && answer.length > 0 ? digest(JSON.stringify([token, answer])) : undefined;
  }
}

const MAX_FORM_ID_LENGTH = 64;

function withoutPrompt(query: Params, value: string): Params {
  const others = [...promptsOf(query.get('prompt'))].filter((other) => other !== value);
  const rest = [...query.entries()].filter(([name]) => name !== 'prompt');
  return new Params([...rest, ['prompt', others.join(' ')]]);
}

function unknownRequest({ text }: PageRequest): OAuthError {
  const sentence = text.from(MESSAGES)('error.unknownRequest');
  return new PageError('invalid_request', 'This sign-in has expired', sentence);
}
