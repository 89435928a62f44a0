import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { ANN, CODE_REQUEST, codeForm, serve, slowStore, TOTP, times } from '../support.js';
import { visitor } from '../visitor.js';

async function atVerify() {
  const server = await serve({ store: slowStore() });
  await server.oauth.users.addFactor('ann', TOTP);
  const page = await visitor(server.url).post('/oauth/auth', { ...CODE_REQUEST, ...ANN });
  const otp = totpCode(TOTP);
  return { ...server, page, otp, press: (typed = otp) => page.press('Verify', { otp: typed }) };
}

it('gives a code to each press of Verify, at once or one after another', async () => {
  const { press, token } = await atVerify();
  for (const { query } of [...(await times(2, () => press())), await press()]) {
    expect((await token(codeForm(query.code))).status).toBe(200);
  }
});

it('gives nothing to another browser that has the spent ticket and its OTP', async () => {
  const { url, page, otp, press, post } = await atVerify();
  const watcher = await visitor(url).open(page.url);
  await press();
  expect((await watcher.press('Verify', { otp })).alert).toContain('expired');
  expect((await post('/oauth/2fa', { ...page.forms[0].fields, otp })).status).toBe(400);
  expect((await press('000000')).alert).toContain('expired');
});

it('repeats a press only a few times, and not after the user is signed out', async () => {
  const first = await atVerify();
  const statuses = [];
  for (let count = 0; count < 7; count++) statuses.push((await first.press()).status);
  expect(statuses).toEqual([302, 302, 302, 302, 302, 302, 400]);

  const second = await atVerify();
  await second.press();
  await second.oauth.users.signOut('ann');
  expect((await second.press()).status).toBe(400);
});
