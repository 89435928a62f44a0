import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { splitScopes } from '../core/scope-set.js';
import type { Access } from '../tokens/record-shapes.js';
import type { Asked } from '../tokens/resources.js';
import type { Session } from './browser-record.js';
import type { Proof } from './proof.js';

/** What a request asks of the sign-in itself (OpenID Connect Core 3.1.2.1). */
export interface Demands {
  /** The values of `prompt`. */
  readonly prompts?: ReadonlySet<string>;
  /** The sign-in must be no older than this many seconds. */
  readonly maxAge?: number;
  /** Only the user with this subject will do. */
  readonly subject?: string;
}

/** What a user is asked to agree to. */
export interface Question {
  readonly client: KnownClient;
  readonly asked: Asked;
  /** The most that it can come to, before the user is known. */
  readonly access: Access;
  readonly redirectUri?: string;
  readonly userCode?: string;
  /** A consent given earlier counts, because nobody else can pass for the client. */
  readonly mayBeSilent?: boolean;
}

/** What a page needs a signed-in user for. */
export interface SignInRequest extends Demands {
  /** Absent when the user signs in to one of this server's own pages. */
  readonly question?: Question;
  /** The query with which a GET of the request's page starts it again. */
  readonly query: URLSearchParams;
  /** The hidden inputs that carry the request through a form. Default: the query. */
  readonly fields?: Readonly<Record<string, string>>;
  readonly loginHint?: string;
  /** The credentials come from a program, which gets a denial in place of the form again. */
  readonly isBarePost?: boolean;
  /** It has work of its own, such as a reset, so only a proof given through it counts, and only in its browser. */
  readonly needsOwnProof?: true;
  /** Runs once a proof meets every requirement. It must call `signIn`, with the user as they then are. */
  onProved?(
    user: KnownUser,
    notes: Readonly<Record<string, unknown>> | undefined,
    signIn: (user: KnownUser) => Promise<void>,
  ): Promise<void>;
}

/** Someone who may turn out to be signed in, if they meet every requirement. */
export interface Candidate {
  readonly user: KnownUser;
  readonly proof: Proof;
  /** The session that already stands for the proof. */
  readonly session?: Session;
  /** The proof was given after the request began. */
  readonly isNew?: boolean;
  /** The proof is an attempt of this request, which has a time limit of its own. */
  readonly isUnderWay?: boolean;
  /** The proof comes from the application's own `login`, and is older than a sign-out here. */
  readonly isRevoked?: boolean;
}

const FRESH_PROMPTS = ['login', 'select_account'];

export function promptsOf(prompt = ''): Set<string> {
  return new Set(splitScopes(prompt));
}

export function promptsForSignIn({ prompts }: Demands): boolean {
  return FRESH_PROMPTS.some((prompt) => prompts?.has(prompt));
}

/** Whether it matters to the request when the user signed in. */
export function mindsTime(demands: Demands): boolean {
  return promptsForSignIn(demands) || demands.maxAge !== undefined;
}
