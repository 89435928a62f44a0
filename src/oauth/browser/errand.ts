import type { Goal } from '../tokens/record-shapes.js';
import type { Asked } from '../tokens/scope-policy.js';
import type { Question } from './render.js';

/** What a page needs a signed-in user for. */
export interface SignInRequest extends Question {
  readonly goal: Goal;
  readonly asked: Asked;
  /** The hidden inputs that carry the errand through a form. */
  readonly fields: Record<string, string>;
  /** The query with which a GET of this page starts the errand again. */
  readonly query: URLSearchParams;
  /** The values of `prompt` (OpenID Connect Core 3.1.2.1). */
  readonly prompts: ReadonlySet<string>;
  /** The sign-in must be no older than this many seconds. */
  readonly maxAge?: number;
  /** Only the user with this subject will do. */
  readonly subject?: string;
  readonly loginHint?: string;
  /** A consent given earlier counts, because nobody else can pass for the client. */
  readonly mayBeSilent?: boolean;
  /** The credentials come from a program, which gets a denial in place of the form again. */
  readonly isBarePost?: boolean;
}

export function promptsOf(prompt = ''): Set<string> {
  return new Set(prompt.split(' ').filter((value) => value !== ''));
}
