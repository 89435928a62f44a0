import { totpCode } from 'drover/oauth';
import { expect, it } from 'vitest';
import { CODE_REQUEST, codeForm, serve, TOTP } from '../support.js';

it('puts the code in the fragment when asked, also after a second factor', async () => {
  const { oauth, logIn, post, token } = await serve();
  const asked = { response_mode: 'fragment', state: 's' };
  const direct = await logIn(asked);
  await oauth.users.addFactor('ann', TOTP);
  const { otp_token } = (await logIn(asked)).query;
  const verified = await post('/oauth/2fa', { otp_token, otp: totpCode(TOTP) });

  for (const { query, fragment } of [direct, verified]) {
    expect([query, fragment.state]).toEqual([{}, 's']);
    expect((await token(codeForm(fragment.code))).status).toBe(200);
  }
});

it('puts an error in the fragment too', async () => {
  const { logIn } = await serve();
  const { query, fragment } = await logIn({ response_mode: 'fragment', scope: 'admin' });
  expect([query, fragment.error]).toEqual([{}, 'invalid_scope']);
});

it('refuses an unknown mode, and a token in the query', async () => {
  const { get, logIn } = await serve();
  const unknown = await get('/oauth/auth', { ...CODE_REQUEST, response_mode: 'web_message' });
  expect(unknown.query.error).toBe('invalid_request');
  const exposed = await logIn({ response_type: 'token', response_mode: 'query' });
  expect(exposed.location).toContain('error=invalid_request');
  expect(exposed.location).not.toContain('access_token');
});
