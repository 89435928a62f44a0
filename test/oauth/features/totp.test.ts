import { enrolTotp, totpCode } from 'drover/oauth';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeBase32, encodeBase32 } from '../../../src/oauth/core/secrets/base32.js';
import { forAll } from '../../support/property.js';
import {
  ANN,
  APP,
  makeOAuth,
  outcome,
  stopClock,
  TOTP,
  YUBIKEY,
  YUBIKEY_OTPS,
} from '../support.js';

async function setUp(...factors) {
  stopClock(1_800_000_015_000);
  const oauth = await makeOAuth();
  for (const factor of factors) await oauth.users.addFactor('ann', factor);
  const logIn = (otp, extra) => outcome(oauth.authorizePassword({ ...APP, ...ANN, otp, ...extra }));
  return { oauth, logIn };
}
const codeAt = (steps) => totpCode(TOTP, Date.now() + steps * 30_000);

it.each([
  ['SHA1', 20, 59, '94287082'],
  ['SHA1', 20, 1_111_111_109, '07081804'],
  ['SHA1', 20, 20_000_000_000, '65353130'],
  ['SHA256', 32, 59, '46119246'],
  ['SHA512', 64, 59, '90693936'],
])('gives the RFC 6238 code for %s', (algorithm, bytes, seconds, code) => {
  const secret = encodeBase32(Buffer.alloc(bytes, '1234567890'));
  expect(totpCode({ type: 'totp', secret, digits: 8, algorithm }, seconds * 1000)).toBe(code);
});

it('reads back the base32 it writes, in any case and spacing, and nothing else', () => {
  expect(encodeBase32(Buffer.from('foobar'))).toBe('MZXW6YTBOI');
  forAll([fc.uint8Array({ maxLength: 70 })], (bytes) => {
    const typed = `${encodeBase32(bytes).toLowerCase().replace(/.{4}/g, '$& ')}==`;
    expect(decodeBase32(typed)).toEqual(Buffer.from(bytes));
  });
  for (const text of ['MZ1', 'M=Z', 'ſ', `${'A'.repeat(500_000)}${'='.repeat(500_000)}!`]) {
    expect(decodeBase32(text)).toBeUndefined();
  }
});

it('allows one step of drift, and takes no step twice or out of order', async () => {
  const { logIn } = await setUp(TOTP);
  const results = [];
  for (const steps of [-2, 2, -1, -1, 1, 0]) results.push((await logIn(codeAt(steps))) === 'ok');
  expect(results).toEqual([false, false, true, false, true, false]);
});

it('ignores spaces, and spends no code on a request that fails otherwise', async () => {
  const { logIn } = await setUp(TOTP);
  expect(await logIn(codeAt(0), { password: 'wrong' })).toBe('invalid_grant');
  expect(await logIn(codeAt(0), { scope: '*' })).toBe('invalid_scope');
  expect(await logIn(codeAt(0).replace(/^.../, ' $& '))).toBe('ok');
});

it('lets no method that checks a password skip the factor', async () => {
  const { oauth, logIn } = await setUp(TOTP);
  expect(await logIn(undefined)).toBe('mfa_required');
  const request = { clientId: 'app', ...ANN };
  expect(await outcome(oauth.authorizeCodeRequest(request))).toBe('mfa_required');
  expect(await outcome(oauth.authorizeCodeRequest({ ...request, otp: codeAt(0) }))).toBe('ok');
});

it('passes on any one of several factors, until it is removed', async () => {
  const { oauth, logIn } = await setUp(TOTP, YUBIKEY, TOTP);
  expect((await oauth.users.get('ann')).factors).toHaveLength(2);
  expect([await logIn(codeAt(0)), await logIn(YUBIKEY_OTPS[0])]).toEqual(['ok', 'ok']);
  expect(await oauth.users.removeFactor('ann', 'dteffuje')).toBe(true);
  expect(await oauth.users.removeFactor('ann', 'dteffuje')).toBe(false);
  expect(await logIn(YUBIKEY_OTPS[1])).toBe('invalid_grant');
});

it('enrols an app once its first code is right', async () => {
  const { oauth, logIn } = await setUp();
  const { factor, uri } = enrolTotp({ issuer: 'A & B', account: 'ann@example.com' });
  const query = `secret=${factor.secret}&issuer=A%20%26%20B`;
  expect(uri).toBe(`otpauth://totp/A%20%26%20B:ann%40example.com?${query}`);

  const add = (otp) => outcome(oauth.users.addFactor('ann', factor, { otp }));
  expect([await add('wrong'), await add(undefined)]).toEqual(['invalid_grant', 'mfa_required']);
  expect(await logIn(undefined)).toBe('ok');
  expect(await add(totpCode(factor))).toBe('ok');
  expect(await logIn(undefined)).toBe('mfa_required');
});

it.each([
  [{ type: 'sms' }, '"type"'],
  [{ type: 'totp', secret: 'SHORT' }, '"secret"'],
  [{ ...YUBIKEY, publicId: 'abcd' }, '"publicId"'],
  [{ ...YUBIKEY, aesKey: undefined }, '"aesKey"'],
  [{ type: 'yubikey', publicId: 'dteffuje' }, '"yubico"'],
])('refuses the factor %j', async (factor, name) => {
  await expect(setUp(factor)).rejects.toThrow(name);
});
