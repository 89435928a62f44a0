import { expect, it } from 'vitest';
import { mayFetchFrom } from '../../../src/oauth/core/public-address.js';

// These only call the function: nothing connects to any of the addresses.

it.each([
  ...['0.0.0.0', '10.1.2.3', '100.64.0.1', '169.254.0.1', '172.31.255.255', '192.168.0.1'],
  ...['198.18.0.1', '224.0.0.1', '255.255.255.255', '::', 'fe80::1', 'fd00::1', 'ff02::1'],
  ...['::ffff:10.0.0.1', '::ffff:7f00:1', '64:ff9b::a00:1', '2002:a00:1::', '2001::1', 'name', ''],
])('refuses %j', (address) => {
  expect(mayFetchFrom(address, true)).toBe(false);
});

it.each(['127.0.0.1', '127.9.9.9', '::1'])(
  'admits %s only where loopback is allowed',
  (address) => {
    expect([mayFetchFrom(address, true), mayFetchFrom(address, false)]).toEqual([true, false]);
  },
);

it.each(['11.0.0.1', '100.128.0.1', '172.32.0.1', '223.255.255.1', '2a00::1'])(
  'admits %s',
  (address) => {
    expect(mayFetchFrom(address, false)).toBe(true);
  },
);
