import { randomToken } from '../../random.js';
import type { KnownUser } from '../accounts/account-records.js';
import { refTo } from '../accounts/user-ref.js';
import type { AnyReq } from '../core/call-context.js';
import { OAuthError } from '../core/oauth-error.js';
import type { Grant } from '../tokens/record-shapes.js';
import type { Presence, Session } from './browser-record.js';
import type { Browser } from './browsers.js';
import { consentIn } from './consents.js';
import { findCandidate } from './current-user.js';
import { STRANGER } from './own-login.js';
import type { FlowParts, Progress } from './progress.js';
import { ATTEMPT_TIME } from './progress.js';
import { isFor, proofIn, withSecondFactor } from './proof.js';
import type { Attempt, Refusal, RequestRecord } from './request-record.js';
import type { Requirement } from './requirements.js';
import { loginRequired } from './requirements.js';
import { attachLogin, grantSession } from './session-grant.js';
import type { Candidate, Question, SignInRequest } from './sign-in-request.js';

/** A user who has met every requirement of a request. */
export interface SignedInUser {
  readonly user: KnownUser;
  /** Absent only if sessions are off. */
  readonly session: Session | undefined;
  /** The key of the browser's record. */
  readonly browser: string | undefined;
}

/** Where a request is served, so that another page can resume it. */
export type Place = Pick<RequestRecord, 'door' | 'path' | 'formId'>;

/** The last requirement, and the only one that comes after the session. The flow decides it. */
const CONSENT: Omit<Requirement, 'isMet'> = {
  page: 'consent',
  refusal: () => new OAuthError('consent_required', 'The user must consent'),
};

/**
 * Takes one sign-in request through the requirements, for the length of one HTTP request. Pages tell
 * it what the user has given, and `advance` says what is still due. Nothing else grants a session.
 */
export class SignInFlow {
  readonly request: SignInRequest;
  readonly progress: Progress;
  /** Who the browser's session, or the application's own `login`, says that the user is. */
  known: Candidate | undefined;
  /** Who the request is about, as of the last `advance`. */
  candidate: Candidate | undefined;
  /** The requirement at which the last `advance` stopped, short of a session. */
  unmet: Requirement | undefined;
  readonly #parts: FlowParts;
  readonly #req: AnyReq;
  #browser: Browser | undefined;
  #token: string | undefined;
  #record: Omit<RequestRecord, 'issuer'>;
  #saved: object | undefined;
  /** The user of the record's attempt. */
  #attemptUser: KnownUser | undefined;
  #hasGivenProof = false;

  private constructor(
    parts: FlowParts,
    req: AnyReq,
    request: SignInRequest,
    place: Place,
    progress: Progress,
  ) {
    this.#parts = parts;
    this.#req = req;
    this.request = request;
    this.progress = progress;
    this.#browser = progress.browser;
    this.#token = progress.stored?.token;
    this.#saved = progress.stored?.record;
    this.#record = progress.stored?.record ?? {
      ...place,
      query: `${request.query}`,
      isBarePost: request.isBarePost || undefined,
      over: progress.browser?.record?.current?.signInId,
    };
  }

  static async open(
    parts: FlowParts,
    req: AnyReq,
    request: SignInRequest,
    place: Place,
    progress: Progress,
  ) {
    const flow = new SignInFlow(parts, req, request, place, progress);
    await flow.load();
    return flow;
  }

  /** The token under which the request is stored, if it is. */
  get token(): string | undefined {
    return this.#token;
  }

  get record(): Omit<RequestRecord, 'issuer'> {
    return this.#record;
  }

  /** The first factor has passed. With `hasBoth`, it counts as the second too. */
  async identify(user: KnownUser, amr: readonly string[], hasBoth = false): Promise<void> {
    const { requirements, factors } = this.#parts;
    const first = { ...refTo(user), time: Date.now(), amr };
    const proof = hasBoth ? withSecondFactor(first, [], factors.idsOf(user)) : first;
    if (!(await requirements.identified.isMet({ user, proof }, this.request, this.#req))) {
      throw loginRequired('Another user has signed in');
    }
    this.#attempt(user, { proof, at: Date.now() });
  }

  /** The candidate has given a second factor. `user` is their record, if that has changed. */
  addSecondFactor(methods: readonly string[], user = this.requireCandidate().user): void {
    const { proof: earlier } = this.requireCandidate();
    const proof = withSecondFactor(earlier, methods, this.#parts.factors.idsOf(user));
    const { at, isStepUp } = this.#record.attempt ?? { at: Date.now(), isStepUp: true };
    this.#attempt(user, { proof, at, isStepUp });
  }

  /** Gives the candidate the time of an attempt for what is due, however old their session gets meanwhile. */
  allowTime(): void {
    if (this.#record.attempt) return;
    const { user, proof } = this.requireCandidate();
    this.#attempt(user, { proof: proofIn(proof), at: Date.now(), isStepUp: true });
  }

  /** Holds the attempt at a page, with fresh time to read it. With `undefined`, the attempt goes on. */
  pauseAt(pause: Attempt['pause']): void {
    const { attempt } = this.#record;
    if (attempt) this.#record = { ...this.#record, attempt: { ...attempt, pause, at: Date.now() } };
  }

  /** The user has said yes on a page that showed the question. Throws for a scope that they lack. */
  agree(user: KnownUser): void {
    const { question } = this.request;
    if (question) this.remember({ agreed: this.#grantFor(user, question) });
  }

  /** Changes what `save` stores. */
  remember(changes: Partial<Pick<RequestRecord, 'agreed' | 'loginHint' | 'trip' | 'notes'>>): void {
    this.#record = { ...this.#record, ...changes };
  }

  /** Stores the request, and returns the token with which a later page resumes it. */
  async save(): Promise<string> {
    const { requests } = this.#parts;
    if (this.#token === undefined) {
      if (!this.#record.attempt && !this.known?.session)
        await requests.countAnonymous(this.#req.ip);
      const presence = this.#record.presence ?? (await this.#enter());
      this.#record = { ...this.#record, presence };
      this.#token = randomToken();
    }
    if (this.#record !== this.#saved) await requests.save(this.#token, this.#record);
    this.#saved = this.#record;
    return this.#token;
  }

  /**
   * Returns the first requirement that is not met. Once only consent is left, the browser is signed in.
   * `answer` is a hash of what the last form sent.
   */
  async advance(answer?: string): Promise<Omit<Requirement, 'isMet'> | undefined> {
    this.unmet = await this.#chooseCandidate();
    if (this.unmet) return this.unmet;
    const pause = this.#record.attempt?.pause;
    if (pause) return { page: pause.page, refusal: loginRequired };
    const { user, session } = this.requireCandidate();
    const signIn = (proved: KnownUser) => this.#signIn(proved, answer);
    if (!session) await (this.request.onProved?.(user, this.#record.notes, signIn) ?? signIn(user));
    return (await this.#hasConsent()) ? undefined : CONSENT;
  }

  /** Ends the request without access. Whoever asks again gets the same outcome. */
  async refuse(refusal: Refusal): Promise<void> {
    if (this.#token === undefined || this.#record.completion) return;
    this.#record = { ...this.#record, attempt: undefined, agreed: undefined, refusal };
    await this.save();
  }

  /** Call it when nothing more is due. */
  async complete(answer: string | undefined): Promise<SignedInUser> {
    const { hasSessions, consents, emit } = this.#parts;
    const { user, proof, session } = this.requireCandidate();
    const { question } = this.request;
    const agreed = this.#agreed();
    if (question && agreed && question.client.trusted !== true && !this.progress.repeats) {
      if (hasSessions()) await consents.remember(user, consentIn(agreed, question));
      emit('consent_given', agreed, this.#req);
    }
    if (this.#token !== undefined && !this.progress.repeats) {
      const done = {
        at: Date.now(),
        repeats: 0,
        proof: proofIn(proof),
        signInId: session?.signInId,
      };
      const completion = { ...done, answer: answer ?? '', agreed };
      this.#record = {
        ...this.#record,
        attempt: undefined,
        agreed: undefined,
        notes: undefined,
        completion,
      };
      await this.save();
    }
    return { user, session, browser: this.#browser?.key };
  }

  /** What the candidate gives the client, with how they signed in. */
  grant(question: Question): Grant {
    const { user, proof, session } = this.requireCandidate();
    const grant = this.#grantFor(user, question);
    if (!session && !this.#parts.subjects.areOn) return grant;
    return { ...grant, signIn: { time: proof.time, amr: proof.amr, session: session?.id } };
  }

  /** Call it after a login is made, and before it is handed out: a sign-out may have overtaken it. */
  async confirm(question: Question, grant: Grant, login: string | undefined): Promise<void> {
    const { browsers, consents, logins } = this.#parts;
    const { user, session } = this.requireCandidate();
    if (!session || !this.#browser) return;
    const client = grant.protocolScope?.includes('openid') ? grant.client : undefined;
    const holds = await Promise.all([
      attachLogin(browsers, this.#browser.key, session.id, client),
      question.client.trusted === true || consents.has(user, consentIn(grant, question)),
    ]);
    if (holds.every(Boolean)) return;
    await logins.discard(user.username, ({ id }) => id === login);
    throw holds[0] ? CONSENT.refusal() : signedOutMeanwhile();
  }

  /** Reads the user's record. Call it again if that turns out to have changed. */
  async load(): Promise<void> {
    const { registry, ownLogin } = this.#parts;
    const { stored, repeats, isForeign } = this.progress;
    const { attempt, over, trip: left, completion, notes } = this.#record;
    const { needsOwnProof } = this.request;
    const trip = left && { returnedAt: Date.now(), ...left };
    if (trip) this.remember({ trip });

    const found = await findCandidate(this.#parts, this.#req, this.#browser, trip);
    if (found === STRANGER)
      throw new OAuthError('access_denied', 'This account cannot sign in here');
    const session = found?.session;
    const isLater = stored && !isForeign && !ownLogin && session && session.signInId !== over;
    this.known = isLater
      ? { ...found, isNew: Date.now() - session.startedAt < ATTEMPT_TIME }
      : found;
    if (needsOwnProof && !(isLater && completion && !notes)) this.known = undefined;

    if (repeats && repeats.signInId === undefined) {
      const user = await registry.findSameUser(repeats.proof, this.#req);
      this.known = user && { user, proof: repeats.proof, isNew: true };
    }
    if (attempt && this.#stillCounts(attempt) && !(isForeign && needsOwnProof)) {
      this.#attemptUser = await registry.findSameUser(attempt.proof, this.#req);
    }
    if (attempt && !this.#attemptUser) this.#dropAttempt();
  }

  #stillCounts({ proof, at, isStepUp }: Attempt): boolean {
    if (Date.now() - at >= ATTEMPT_TIME) return false;
    const { known } = this;
    return !isStepUp || (known?.user.username === proof.user && known.proof.time === proof.time);
  }

  #dropAttempt(): void {
    this.#attemptUser = undefined;
    this.#record = { ...this.#record, attempt: undefined, agreed: undefined };
    // Another browser must not take the request over.
    if (!this.progress.isForeign) return;
    this.#token = undefined;
    this.#record = { ...this.#record, loginHint: undefined, presence: undefined, notes: undefined };
  }

  #attempt(user: KnownUser, attempt: Attempt): void {
    this.#attemptUser = user;
    this.#record = { ...this.#record, attempt };
    this.#hasGivenProof = true;
  }

  async #chooseCandidate(): Promise<Requirement | undefined> {
    const { requirements } = this.#parts;
    const check = (candidate?: Candidate) =>
      requirements.firstUnmet(candidate, this.request, this.#req);
    const { known } = this;
    const { attempt, over, isBarePost } = this.#record;
    const user = this.#attemptUser;
    if (attempt && user) {
      const isNew = attempt.isStepUp ? known?.isNew : true;
      this.candidate = {
        user,
        proof: attempt.proof,
        isNew,
        isUnderWay: true,
        isRevoked: attempt.isStepUp && known?.isRevoked,
      };
      const unmet = await check(this.candidate);
      const isHeld = this.progress.isForeign && !this.#hasGivenProof;
      if (isHeld && unmet !== requirements.secondFactor) {
        this.#dropAttempt();
        return this.#chooseCandidate();
      }
      // Another tab may have finished the same sign-in. A program still gets the page that it expects.
      const session = isBarePost && known?.session?.signInId === over ? undefined : known?.session;
      if (!unmet || !isFor(session, user) || (await check(known))) return unmet;
      this.#record = { ...this.#record, attempt: undefined };
    }
    this.candidate = known;
    return check(known);
  }

  async #signIn(proved: KnownUser, answer: string | undefined): Promise<void> {
    const { hasSessions, browsers, subjects, emit } = this.#parts;
    const candidate = this.requireCandidate();
    const { attempt, formId } = this.#record;
    const isStepUp = attempt?.isStepUp === true;
    const user = hasSessions() ? await subjects.ensure(proved) : proved;
    const time = attempt && !isStepUp ? Date.now() : candidate.proof.time;
    const proof = { ...candidate.proof, ...refTo(user), time };

    let session: Session | undefined;
    if (hasSessions()) {
      const own = this.progress.isForeign ? undefined : this.#record.presence;
      const presence = own ?? (await this.#enter());
      session = await grantSession(browsers, this.#req, presence, { proof, isStepUp, formId });
      if (!session) throw signedOutMeanwhile();
      this.#record = { ...this.#record, presence };
      this.#browser = await browsers.find(this.#req);
    }
    this.#record = { ...this.#record, attempt: undefined };
    if (session && answer !== undefined) {
      const entry = { answer, at: Date.now(), repeats: 0, signInId: session.signInId };
      this.#record = { ...this.#record, entry };
      await this.save();
    }
    this.candidate = { user, proof, session, isNew: candidate.isNew };
    this.known = this.candidate;
    const client = isStepUp ? undefined : this.request.question?.client.id;
    if (attempt) emit('sign_in', { user: user.username, client }, this.#req);
  }

  #enter(): Promise<Presence> {
    const { formId, attempt } = this.#record;
    const seed =
      formId && attempt && !this.progress.isForeign ? `${formId} ${attempt.proof.user}` : undefined;
    return this.#parts.browsers.enter(this.#req, this.#browser, seed);
  }

  async #hasConsent(): Promise<boolean> {
    const { question, prompts } = this.request;
    if (!question || this.#agreed()) return true;
    const { user } = this.requireCandidate();
    const grant = this.#grantFor(user, question);
    if (!question.mayBeSilent || prompts?.has('consent')) return false;
    return (
      question.client.trusted === true || this.#parts.consents.has(user, consentIn(grant, question))
    );
  }

  /** The grant, if the candidate has agreed to it for this very client. */
  #agreed(): Grant | undefined {
    const { question } = this.request;
    const { user } = this.requireCandidate();
    const agreed = this.progress.repeats?.agreed ?? this.#record.agreed;
    const holds = question && isFor(agreed, user) && agreed?.clientStamp === question.client.stamp;
    return holds ? this.#grantFor(user, question) : undefined;
  }

  #grantFor(user: KnownUser, { client, asked }: Question): Grant {
    return this.#parts.policy.makeGrant({ client, user }, asked, this.#req);
  }

  requireCandidate(): Candidate {
    if (this.candidate) return this.candidate;
    throw loginRequired();
  }
}

function signedOutMeanwhile(): OAuthError {
  return loginRequired('The user has signed out in the meantime');
}
