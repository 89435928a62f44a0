import { DroverError } from './errors.js';
import { isPromise } from './promises.js';

/** What one option may hold. */
export interface Rule {
  /** Completes the sentence "… must be". */
  readonly expected: string;
  readonly required?: boolean;
  /** The option is known only so that it can be refused with a reason. */
  readonly unusable?: boolean;
  /** The rules for an object's own options, applied when the value is an object. */
  readonly shape?: Rules;
  test(value: unknown): boolean;
}

export type Rules = Readonly<Record<string, Rule>>;

/** Node fires a timer at once if its delay is longer than this. */
const MAX_TIMER = 2 ** 31 - 1;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function rule(expected: string, test: (value: unknown) => boolean): Rule {
  return { expected, test };
}

function integer(min: number, max = Number.MAX_SAFE_INTEGER): Rule {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return rule(
    `a whole number ${range}`,
    (value) => typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max,
  );
}

/** The rules that {@link checkOptions} takes. */
export const is = {
  rule,
  integer,
  boolean: rule('true or false', (value) => typeof value === 'boolean'),
  string: rule('a non-empty string', (value) => typeof value === 'string' && value !== ''),
  function: rule('a function', (value) => typeof value === 'function'),
  object: rule('an object', isRecord),
  duration: { ...integer(1, MAX_TIMER), expected: `milliseconds, from 1 to ${MAX_TIMER}` },
  /** A length of time that no timer waits for, so it has no upper limit. */
  milliseconds: { ...integer(1), expected: 'a whole number of milliseconds, at least 1' },
  required: (inner: Rule): Rule => ({ ...inner, required: true }),
  /** For an option that cannot work here. */
  absent: (why: string): Rule => ({ ...rule(`left out: ${why}`, () => false), unusable: true }),
  /** The same rule for several options. */
  each: (names: readonly string[], each: Rule): Rules =>
    Object.fromEntries(names.map((name) => [name, each])),
  shape: (shape: Rules): Rule => ({ ...rule('an object', isRecord), shape }),
  oneOf: (...values: unknown[]): Rule =>
    rule(values.map((value) => JSON.stringify(value)).join(' or '), (value) =>
      values.includes(value),
    ),
  listOf: (item: Rule): Rule =>
    rule(
      `a list in which each item is ${item.expected}`,
      (value) => Array.isArray(value) && value.every(item.test),
    ),
  either: (...rules: Rule[]): Rule => ({
    expected: rules.map(({ expected }) => expected).join(', or '),
    shape: rules.find(({ shape }) => shape)?.shape,
    test: (value) => rules.some(({ test }) => test(value)),
  }),
};

/** Names the usual slips: a call or an `await` left out, and a number read from the environment. */
function slipIn(value: unknown, { test }: Rule): string {
  if (typeof value === 'function') return ', but it is a function';
  if (isPromise(value)) return ', but it is a promise';
  const isNumberAsText = typeof value === 'string' && value !== '' && test(Number(value));
  return isNumberAsText ? ', but it is a string' : '';
}

function notAnObject(rules: Rules): string {
  const required = Object.keys(rules).filter((name) => rules[name]?.required);
  const members = required.length > 0 ? ` with ${required.join(', ')}` : '';
  return `the options must be an object${members}`;
}

/**
 * Throws for an option that is misspelt, missing or out of range. `undefined` counts as absent.
 * The message never holds the value, which may be a secret.
 */
export function checkOptions(owner: string, options: unknown, rules: Rules, prefix = ''): void {
  const fail = (message: string) =>
    new DroverError('DROVER_INVALID_OPTION', `${owner}: ${message}`);
  if (!isRecord(options)) throw fail(notAnObject(rules));
  // A Req, which a function gets if it is listed in place of the middleware that it builds.
  if (typeof options.replyJson === 'function') {
    throw fail(`it was given a request; list ${owner}(…) as the middleware, not ${owner}`);
  }

  for (const name of Object.keys(options)) {
    if (Object.hasOwn(rules, name)) continue;
    const known = Object.keys(rules)
      .filter((each) => !rules[each]?.unusable)
      .join(', ');
    throw fail(`unknown option "${prefix}${name}"; the options are ${known}`);
  }
  for (const [name, rule] of Object.entries(rules)) {
    const { expected, required, shape, test } = rule;
    const value = options[name];
    if (value === undefined && !required) continue;
    if (!test(value)) {
      const slip = rule.unusable ? '' : slipIn(value, rule);
      throw fail(`option "${prefix}${name}" must be ${expected}${slip}`);
    }
    if (shape && isRecord(value)) checkOptions(owner, value, shape, `${prefix}${name}.`);
  }
}

/** Merges options into the defaults. Unlike with a spread, an `undefined` option keeps its default. */
export function withDefaults<T extends object>(defaults: T, given: Partial<T> = {}): T {
  const present = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(present) };
}
