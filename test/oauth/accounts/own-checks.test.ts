import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { ANN, makeOAuth, outcome, TOTP, tally, times } from '../support.js';

it('verifies a password for the exact name of a user who may sign in', async () => {
  const { users } = await makeOAuth();
  const tries = [
    ['ann', ANN.password],
    ['ann', 'a typo'],
    ['Ann', ANN.password],
    ['nobody', ANN.password],
    ['ann', undefined],
  ];
  expect(await Promise.all(tries.map((pair) => users.verifyPassword(...pair)))).toEqual([
    true,
    false,
    false,
    false,
    false,
  ]);
  await users.update('ann', { disabled: true });
  expect(await users.verifyPassword('ann', ANN.password)).toBe(false);
});

it('throttles the wrong passwords of one source', async () => {
  const { users } = await makeOAuth({ throttle: { attempts: 2 } });
  await times(2, () => users.verifyPassword('ann', 'a typo', { source: '192.0.2.1' }));
  expect(await outcome(users.verifyPassword('ann', ANN.password, { source: '192.0.2.1' }))).toBe(
    'slow_down',
  );
  expect(await users.verifyPassword('ann', ANN.password, { source: '192.0.2.2' })).toBe(true);
});

it('verifies a one-time password or a recovery code once, and none for a user without a factor', async () => {
  const { users } = await makeOAuth();
  expect(await users.verifyOtp('ann', totpCode(TOTP))).toBe(false);
  await users.addFactor('ann', TOTP);
  const [recovery] = await users.newRecoveryCodes('ann');
  for (const otp of [totpCode(TOTP), recovery]) {
    expect(tally(await times(3, () => users.verifyOtp('ann', otp)))).toEqual({ true: 1, false: 2 });
  }
});

it('throttles wrong one-time passwords', async () => {
  const { users } = await makeOAuth({ throttle: { attempts: 2 } });
  await users.addFactor('ann', TOTP);
  await times(2, () => users.verifyOtp('ann', 'a typo'));
  expect(await outcome(users.verifyOtp('ann', totpCode(TOTP)))).toBe('slow_down');
});
