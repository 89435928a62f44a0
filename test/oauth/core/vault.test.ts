import { randomBytes } from 'node:crypto';
import { createOAuth, memoryStore, totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import {
  ANN,
  APP_FORM,
  ISSUER,
  isLive,
  makeOAuth,
  openSqlite,
  outcome,
  serve,
  signIn,
  TOTP,
  vouch,
  YUBIKEY,
  YUBIKEY_OTPS,
} from '../support.js';

const [OLD, NEW] = [randomBytes(32), randomBytes(32)];
const jwt = { audience: 'api' };
const open = (store, ...keys) =>
  createOAuth({ issuer: ISSUER, store, jwt, encryptionKeys: keys.length > 0 ? keys : undefined });
const secretsIn = (text) =>
  [TOTP.secret, YUBIKEY.aesKey, YUBIKEY.privateId, '"d":'].filter((secret) =>
    text.includes(secret),
  );

async function change(store, kind, key, edit) {
  const record = await store.get(kind, key);
  await store.replace(kind, key, record, { ...record, ...edit(record) });
}

it('keeps factors and the signing key out of the store, and uses them as before', async () => {
  const { store, dump } = openSqlite();
  const oauth = await makeOAuth({ store, jwt, encryptionKeys: [NEW] });
  const id = await oauth.users.addFactor('ann', TOTP);
  await oauth.users.addFactor('ann', TOTP);
  await oauth.users.addFactor('ann', YUBIKEY);
  const token = await oauth.issueJwt(await vouch(oauth));
  expect(secretsIn(dump())).toEqual([]);

  for (const key of [NEW.toString('hex'), NEW.toString('base64'), NEW.toString('base64url')]) {
    expect(await isLive(open(store, key), token)).toBe(true);
  }
  expect(await signIn(oauth, { otp: totpCode(TOTP) })).toBe('ok');
  expect(await signIn(oauth, { otp: YUBIKEY_OTPS[0] })).toBe('ok');
  expect(await oauth.users.removeFactor('ann', id)).toBe(true);
  expect((await oauth.users.get('ann')).factors).toEqual([{ id: 'dteffuje', type: 'yubikey' }]);
});

it('opens what is in the clear or under an older key, and reencrypt moves it all', async () => {
  const { store, dump } = openSqlite();
  const plain = await makeOAuth({ store, jwt });
  await plain.users.addFactor('ann', TOTP);
  const token = await plain.issueJwt(await vouch(plain));
  await open(store, OLD).users.addFactor('ann', YUBIKEY);
  expect(secretsIn(dump())).toEqual([TOTP.secret, '"d":']);
  expect(await outcome(plain.reencrypt())).toBe('DROVER_INVALID_OPTION');

  const both = open(store, NEW, OLD);
  const otp = totpCode(TOTP);
  expect([await signIn(both, { otp }), await signIn(both, { otp: YUBIKEY_OTPS[0] })]).toEqual([
    'ok',
    'ok',
  ]);
  expect([await both.reencrypt(), await both.reencrypt()]).toEqual([2, 0]);
  expect(secretsIn(dump())).toEqual([]);

  const latest = open(store, NEW);
  expect(await isLive(latest, token)).toBe(true);
  expect(await signIn(latest, { otp })).toBe('invalid_grant');
  expect(await signIn(latest, { otp: YUBIKEY_OTPS[1] })).toBe('ok');
  expect(await open(store, OLD, NEW).reencrypt()).toBe(2);
});

it.each([
  ['wrong', [OLD]],
  ['missing', []],
])('lets nobody in with a %s key, and loses nothing', async (_what, keys) => {
  const store = memoryStore();
  const right = await makeOAuth({ store, jwt, encryptionKeys: [NEW] });
  await right.users.addFactor('ann', TOTP);
  const token = await right.issueJwt(await vouch(right));

  const wrong = open(store, ...keys);
  expect(await signIn(wrong)).toBe('mfa_required');
  expect(await signIn(wrong, { otp: totpCode(TOTP) })).toBe('DROVER_ENCRYPTION_KEY');
  await expect(wrong.issueJwt(await vouch(wrong))).rejects.toThrow('"encryptionKeys"');
  expect(await outcome(wrong.reencrypt())).not.toBe('ok');
  expect((await wrong.users.update('ann', { scope: ['mail.*'] })).factors).toHaveLength(1);

  expect(await signIn(right, { otp: totpCode(TOTP) })).toBe('ok');
  expect(await isLive(open(store, NEW), token)).toBe(true);
});

it('answers a missing key with a 500, and tells only the log why', async () => {
  const store = memoryStore();
  const { token, logged } = await serve({ store });
  await open(store, NEW).users.addFactor('ann', TOTP);
  const reply = await token({ grant_type: 'password', ...APP_FORM, ...ANN, otp: totpCode(TOTP) });
  expect([reply.status, reply.json.error]).toEqual([500, 'server_error']);
  expect(logged[0].err.message).toMatch(/user "ann".*"encryptionKeys"/);
});

it('opens no factor that was changed, or copied from another user', async () => {
  const store = memoryStore();
  const oauth = await makeOAuth({ store, encryptionKeys: [NEW] });
  await oauth.users.add({ ...ANN, username: 'bob' });
  await oauth.users.addFactor('bob', TOTP);
  await oauth.users.addFactor('ann', TOTP);
  const [own] = (await store.get('user', 'ann')).factors;
  const [copied] = (await store.get('user', 'bob')).factors;
  const cut = (length) => ({ ...own, sealed: own.sealed.slice(0, length) });

  for (const factor of [copied, cut(-4), cut(12), cut(8), cut(0), { ...own, id: 'another' }]) {
    await change(store, 'user', 'ann', () => ({ factors: [factor] }));
    expect(await signIn(oauth, { otp: totpCode(TOTP) })).toBe('DROVER_ENCRYPTION_KEY');
  }
});

it.each([[[]], [[undefined]], [['hunter2']], [[randomBytes(16)]], ['hunter2'.padEnd(43, 'x')]])(
  'refuses the keys of case %# without showing them',
  (encryptionKeys) => {
    const make = () => createOAuth({ issuer: ISSUER, store: memoryStore(), encryptionKeys });
    expect(make).toThrow(/encryptionKeys.*32 bytes/);
    expect(make).not.toThrow(/hunter2/);
  },
);
