import { DroverError } from '../../errors.js';
import type { Req } from '../../index.js';
import type { Rules } from '../../options.js';
import { checkOptions, isRecord } from '../../options.js';
import type { AnyReq } from '../core/call-context.js';
import type { Permission, Separator } from '../core/scope-set.js';
import { isReadableScope, scopeSyntax } from '../core/scope-set.js';

/**
 * A permission, or a function that works it out from the request. Its segments may be untyped
 * bindings: one that is neither text nor a number is never allowed.
 */
export type Needed = Permission | ((req: Req) => string | readonly unknown[]);

export function permissionFor(needed: Needed, req: AnyReq): Permission {
  return typeof needed === 'function' ? (needed(req as Req) as Permission) : needed;
}

/** The permission as a scope that a client could ask for, if it is one. */
export function scopeOf(permission: Needed | undefined, separator: Separator): string | undefined {
  const scope = Array.isArray(permission) ? permission.join(separator) : permission;
  return isReadableScope(scope, separator) ? scope : undefined;
}

/** Reads a guard's arguments: a permission, options, both or neither. */
export function readGuard<Options>(
  owner: string,
  given: unknown[],
  rules: Rules,
  separator: Separator,
) {
  // No permission is an object. This one is the options, or a Req if the call was left out.
  if (isRecord(given[0])) checkOptions(owner, given[0], rules);
  const last = given.at(-1);
  const hasOptions = isRecord(last) && (given.length > 1 || Object.keys(last).length > 0);
  const options = hasOptions ? last : {};
  checkOptions(owner, options, rules);
  const rest = hasOptions ? given.slice(0, -1) : given;
  // An argument that is undefined is a mistake, and must not open the route to everyone.
  const needed = rest.length === 0 ? undefined : checkNeeded(owner, rest, separator);
  return { needed, options: options as Options };
}

export function checkNeeded(owner: string, given: unknown[], separator: Separator): Needed {
  const [needed] = given;
  if (Array.isArray(needed) && needed.some((segment) => String(segment).includes(separator))) {
    const mark = separator === '.' ? 'dot' : `"${separator}"`;
    const message = `${owner} takes one permission, and a list is its segments, which hold no ${mark}`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }
  const path = Array.isArray(needed) ? needed.join(separator) : needed;
  const isValid = typeof needed === 'function' || isReadableScope(path, separator);
  if (given.length === 1 && isValid) return needed as Needed;
  const message = `${owner} takes one permission: ${scopeSyntax(separator)}, its segments, or a function`;
  throw new DroverError('DROVER_INVALID_ARGUMENT', message);
}
