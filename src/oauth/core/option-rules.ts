import { DroverError } from '../../errors.js';
import type { Rule } from '../../options.js';
import { is, isRecord } from '../../options.js';
import { hasMethods } from '../../stores/store.js';
import type { Separator } from './scope-set.js';
import { isScope, scopeSyntax } from './scope-set.js';

/** A century. Far longer, and the expiry time would no longer be an exact number. */
export const MAX_LIFETIME = 100 * 365 * 86_400;

export const isSeconds = {
  ...is.integer(1, MAX_LIFETIME),
  expected: `whole seconds, from 1 to ${MAX_LIFETIME}`,
};

export function isScopeList(separator: Separator): Rule {
  return is.listOf(is.rule(scopeSyntax(separator), (scope) => isScope(scope, separator)));
}

export function withMethods(names: readonly string[]): Rule {
  const expected = `an object with the methods ${names.join(', ')}`;
  return is.rule(expected, (value) => hasMethods(value, names));
}

/** A list that is not empty. */
export function someOf(expected: string, test: (item: unknown) => boolean): Rule {
  return is.rule(
    expected,
    (value) => Array.isArray(value) && value.length > 0 && value.every(test),
  );
}

export function tableOf(keys: Rule, values: Rule): Rule {
  return is.rule(
    `an object in which each key is ${keys.expected}, and each value is ${values.expected}`,
    (table) =>
      isRecord(table) &&
      Object.entries(table).every(([key, value]) => keys.test(key) && values.test(value)),
  );
}

export function matching(expected: string, pattern: RegExp): Rule {
  return is.rule(expected, (value) => typeof value === 'string' && pattern.test(value));
}

export function invalidOption(message: string): DroverError {
  return new DroverError('DROVER_INVALID_OPTION', message);
}

export const isLifetimeOrInfinity = is.either(
  isSeconds,
  is.rule('Infinity', (value) => value === Infinity),
);
