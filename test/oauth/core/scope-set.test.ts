import { ScopeSet } from 'drover/oauth';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { forAll } from '../../support/property.js';

it.each([
  ['a.*', 'a.b.c', true],
  ['*', 'a.b.c', true],
  ['*', '*', true],
  ['a.*', 'a.b.*', true],
  ['a.b', 'a.b.c', false],
  ['a.*', 'a', false],
  ['a.*', 'a.', false],
  ['a.*', 'ab.c', false],
  ['a.*', '*', false],
  ['a.b.* a.c.*', 'a.*', false],
  ['*', '', false],
  ['a.b.*', ['a', 'b', 7], true],
  ['a.b.*', ['a', 'b.c'], false],
  ['a.b.c', ['a', 'b.c'], false],
  ['a.b', ['a', '*'], false],
  ['a.*', ['a', 'ann@example.com'], true],
  ['a.*', ['a', undefined], false],
  ['a.*', ['a', ''], false],
  ['*', [], false],
  ['*', undefined, false],
])('%j has %j: %s', (scopes, permission, expected) => {
  expect(new ScopeSet(scopes).has(permission)).toBe(expected);
});

it('drops repeats and scopes that another covers', () => {
  expect(String(new ScopeSet('a.b  a.* c c a.d.*'))).toBe('a.* c');
  expect(JSON.stringify(new ScopeSet(['a']).union(['*']))).toBe('["*"]');
});

it.each(['a..b', '.a', 'a.', 'a.*.b', 'a*', 'a"b', 'é', 'a b', '', 'x'.repeat(257), 5])(
  'refuses %j as a scope',
  (scope) => {
    expect(() => new ScopeSet([scope])).toThrow('is not a scope');
  },
);

const segments = fc.array(fc.constantFrom('a', 'b', 'ab'), { minLength: 1, maxLength: 3 });
const path = segments.map((names) => names.join('.'));
const scopes = fc.array(
  fc.oneof(
    path,
    path.map((text) => `${text}.*`),
    fc.constant('*'),
  ),
  {
    maxLength: 4,
  },
);
const covers = (list, permission) =>
  list.some((scope) =>
    scope.endsWith('*') ? permission.startsWith(scope.slice(0, -1)) : scope === permission,
  );

it('agrees with a plain model on has, union, intersection and isSubsetOf', () => {
  forAll([scopes, scopes, path], (left, right, permission) => {
    const set = new ScopeSet(left);
    const [inLeft, inRight] = [covers(left, permission), covers(right, permission)];
    expect(set.has(permission)).toBe(inLeft);
    expect(set.has(permission.split('.'))).toBe(inLeft);
    expect(set.union(right).has(permission)).toBe(inLeft || inRight);
    expect(set.intersection(right).has(permission)).toBe(inLeft && inRight);
    expect(set.isSubsetOf(right)).toBe(left.every((scope) => covers(right, scope)));
  });
});

it('answers for a huge set and a huge permission', () => {
  const set = new ScopeSet(Array.from({ length: 100_000 }, (_, index) => `a.b${index}.*`));
  expect(set.isSubsetOf(new ScopeSet([...set]))).toBe(true);
  expect(set.has('a.'.repeat(1_000_000))).toBe(false);
});
