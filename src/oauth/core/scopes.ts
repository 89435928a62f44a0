import { LRUCache } from 'lru-cache';
import { DroverError } from '../../errors.js';
import { OAuthError } from './oauth-error.js';
import { isReadableScope, ScopeSet, type Separator, splitScopes } from './scope-set.js';

/** Scopes as a list, or as one space-separated string. */
export type Scopes = string | readonly string[];

const MAX_ASKED_LENGTH = 8192;
const MAX_CACHED_SETS = 2000;
const MAX_CACHED_CHARACTERS = 1_000_000;

const caches: Partial<Record<Separator, LRUCache<string, ScopeSet>>> = {};

/** The set for these scopes, parsed once however many requests name them. */
export function scopeSetOf(scopes: Scopes, separator: Separator): ScopeSet {
  caches[separator] ??= new LRUCache({
    max: MAX_CACHED_SETS,
    maxSize: MAX_CACHED_CHARACTERS,
    sizeCalculation: (_set, text) => text.length + 1,
  });
  const text = textOf(scopes);
  let set = caches[separator].get(text);
  if (!set) {
    set = new ScopeSet(text, { separator });
    caches[separator].set(text, set);
  }
  return set;
}

/** An empty list asks for no scope at all, where an empty parameter counts as absent. */
export function isAbsent(asked: Scopes | undefined): asked is undefined | '' {
  return asked === undefined || asked === '';
}

/** What was asked for, if it lies within the limit; with nothing asked, the whole limit. */
export function grantScope(asked: Scopes | undefined, limit: ScopeSet): ScopeSet {
  if (isAbsent(asked)) return limit;
  const { separator } = limit;
  // Joined into one text, an item with a space in it would become two scopes.
  const isList = typeof asked !== 'string';
  if (isList && !asked.every((scope) => isReadableScope(scope, separator))) throw malformed();
  const set = parseAsked(textOf(asked), separator);
  if (set.isSubsetOf(limit)) return set;
  throw scopeTooWide(set.toArray().find((scope) => !limit.has(scope)));
}

/** Takes the protocol scopes out of what was asked. */
export function splitProtocol(asked: Scopes, isProtocol: (name: string) => boolean) {
  if (textOf(asked).length > MAX_ASKED_LENGTH) throw tooLong();
  const names = typeof asked === 'string' ? splitScopes(asked) : asked;
  const protocol = [...new Set(names.filter(isProtocol))];
  const rest = names.filter((name) => !isProtocol(name));
  return { rest, protocolScope: protocol.length > 0 ? protocol : undefined };
}

export function scopeTooWide(excess?: string): OAuthError {
  const message = 'The scope exceeds what can be granted';
  return new OAuthError('invalid_scope', excess ? `${message}: ${excess}` : message);
}

function parseAsked(text: string, separator: Separator): ScopeSet {
  if (text.length > MAX_ASKED_LENGTH) throw tooLong();
  try {
    return scopeSetOf(text, separator);
  } catch (error) {
    throw error instanceof DroverError ? malformed() : error;
  }
}

function tooLong(): OAuthError {
  return new OAuthError('invalid_scope', 'The scope is too long');
}

function malformed(): OAuthError {
  return new OAuthError('invalid_scope', 'The scope is malformed');
}

function textOf(scopes: Scopes): string {
  return typeof scopes === 'string' ? scopes : scopes.join(' ');
}
