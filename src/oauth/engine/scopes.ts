import { LRUCache } from 'lru-cache';
import { DroverError } from '../../errors.js';
import { OAuthError } from '../oauth-error.js';
import { isScope, ScopeSet } from '../scope-set.js';

/** Scopes as a list, or as one space-separated string. */
export type Scopes = string | readonly string[];

const MAX_ASKED_LENGTH = 8192;
const MAX_CACHED_SETS = 2000;
const MAX_CACHED_CHARACTERS = 1_000_000;

const parsed = new LRUCache<string, ScopeSet>({
  max: MAX_CACHED_SETS,
  maxSize: MAX_CACHED_CHARACTERS,
  sizeCalculation: (_set, text) => text.length + 1,
});

/** The set for these scopes, parsed once however many requests name them. */
export function scopeSetOf(scopes: Scopes): ScopeSet {
  const text = textOf(scopes);
  let set = parsed.get(text);
  if (!set) {
    set = new ScopeSet(text);
    parsed.set(text, set);
  }
  return set;
}

/** What was asked for, if it lies within the limit; with nothing asked, the whole limit. */
export function grantScope(asked: Scopes | undefined, limit: ScopeSet): ScopeSet {
  // An empty list asks for no scope at all, where an empty parameter counts as absent.
  if (asked === undefined || asked === '') return limit;
  // Joined into one text, an item with a space in it would become two scopes.
  if (typeof asked !== 'string' && !asked.every(isScope)) throw malformed();
  const set = parseAsked(textOf(asked));
  if (set.isSubsetOf(limit)) return set;
  throw new OAuthError('invalid_scope', 'The scope exceeds what can be granted');
}

function parseAsked(text: string): ScopeSet {
  if (text.length > MAX_ASKED_LENGTH)
    throw new OAuthError('invalid_scope', 'The scope is too long');
  try {
    return scopeSetOf(text);
  } catch (error) {
    throw error instanceof DroverError ? malformed() : error;
  }
}

function malformed(): OAuthError {
  return new OAuthError('invalid_scope', 'The scope is malformed');
}

function textOf(scopes: Scopes): string {
  return typeof scopes === 'string' ? scopes : scopes.join(' ');
}
