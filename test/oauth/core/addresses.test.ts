import { expect, it } from 'vitest';
import { readAddress, showAddress } from '../../../src/oauth/core/addresses.js';

it.each([
  [' Ann@Example.COM\n', 'ann@example.com'],
  ['\u200bann@example.com\u00a0', 'ann@example.com'],
  ['<ann@example.com>', 'ann@example.com'],
  ['mailto:ann@example.com.', 'ann@example.com'],
  ['ａｎｎ＠example。com', 'ann@example.com'],
  ["o'neil+news@example.com", "o'neil+news@example.com"],
  ['Jo\u0308rg@Bücher.example', 'jörg@xn--bcher-kva.example'],
  ['jörg@xn--bcher-kva.example', 'jörg@xn--bcher-kva.example'],
])('reads %j as %s, and that as itself', (typed, address) => {
  expect([readAddress(typed), readAddress(address)]).toEqual([{ address }, { address }]);
});

it.each([
  [' ', 'empty'],
  ['ann.example.com', 'noAt'],
  ['ann@example.com, bob@example.com', 'several'],
  ['ann@example.com <bob@example.com>', 'several'],
  ['Ann <ann@example.com>', 'mailbox'],
  ['"a,b"@example.com', 'mailbox'],
  ['a..b@example.com', 'mailbox'],
  ['ann\r\nbcc:@example.com', 'mailbox'],
  ['ann%other.example@example.com', 'mailbox'],
  ['=?utf-8?q?ann=40other.example=3e?=@example.com', 'mailbox'],
  ['ann@gmail', 'domain'],
  ['ann@example,com', 'domain'],
  ['ann@example.com/other', 'domain'],
  ['ann@10.0.0.1', 'domain'],
  ['ann@-example.com', 'domain'],
  [`${'a'.repeat(65)}@example.com`, 'tooLong'],
])('refuses %j: %s', (typed, problem) => {
  expect(readAddress(typed)).toEqual({ problem });
});

it('shows an international domain as its owner writes it', () => {
  expect(showAddress('jörg@xn--bcher-kva.example')).toBe('jörg@bücher.example');
});
