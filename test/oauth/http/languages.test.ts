import { createOAuth, englishMessages, memoryStore, totpCode } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { loginServer } from '../login-server.js';
import { ANN, ISSUER, TOTP } from '../support.js';

const languages = ['en', 'de', 'fr', 'es'];
const create = (options) => () => createOAuth({ issuer: ISSUER, store: memoryStore(), ...options });

it.each([
  [{}, undefined, 'Sign in'],
  [{}, 'de-AT, en;q=0.5', 'Anmelden'],
  [{}, 'it, fr;q=0.2, es;q=0.8', 'Iniciar sesión'],
  [{}, ';;;', 'Sign in'],
  [{ ui_locales: 'it fr-CA' }, 'de', 'Connexion'],
  [{ ui_locales: 'it' }, 'de', 'Anmelden'],
])('answers %j and accept-language %s with "%s"', async (request, accepted, title) => {
  const ann = (await loginServer({ languages })).browser();
  if (accepted) ann.headers['accept-language'] = accepted;
  expect((await ann.ask(request)).title).toBe(title);
});

it('speaks English alone unless it is told otherwise', async () => {
  const page = await (await loginServer()).browser().ask({ ui_locales: 'de' });
  expect([page.title, page.forms[0].fields.ui_locales]).toEqual(['Sign in', undefined]);
});

it('keeps the language for the whole flow', async () => {
  const { oauth, browser } = await loginServer({ languages });
  await oauth.users.addFactor('ann', TOTP);
  const first = await browser().open('/oauth/account', { ui_locales: 'de' });
  const wrong = await first.press('Anmelden', { ...ANN, password: 'typo' });
  const verify = await wrong.press('Anmelden', ANN);
  const account = await verify.press('Bestätigen', { otp: totpCode(TOTP) });
  const removed = await (await account.press('Entfernen')).press('Entfernen');
  const out = await (await removed.follow('Abmelden')).press('Abmelden');
  for (const { html } of [wrong, verify, account, removed, out])
    expect(html).toContain('<html lang="de">');
  expect([removed.notice, out.title]).toEqual(['Der zweite Faktor wurde entfernt.', 'Abgemeldet']);
});

it('takes every word of every page from the catalogue', async () => {
  const keep = (text) => ['§', ...(text.match(/\{\w+\}/g) ?? [])].join(' ');
  const xx = Object.fromEntries(
    Object.entries(englishMessages()).map(([code, text]) => [code, keep(text)]),
  );
  const { oauth, browser } = await loginServer({
    languages: ['xx'],
    messages: { xx },
    device: true,
  });
  await oauth.users.addFactor('ann', TOTP);
  const ann = browser();
  const auth = await ann.ask();
  const pages = [
    auth,
    await auth.press('§', { ...ANN, password: 'typo' }),
    await auth.press('§', ANN),
  ];
  await pages[2].press('§', { otp: totpCode(TOTP) });
  pages.push(
    await ann.ask({ scope: 'openid email' }),
    await ann.open('/oauth/device', { user_code: 'x' }),
  );
  const account = await ann.open('/oauth/account');
  pages.push(
    account,
    await account.press('§'),
    await ann.open('/oauth/logout'),
    await ann.open('/oauth/2fa', { otp_token: 'x' }),
  );

  const words = new Set(pages.flatMap(({ text }) => text.match(/[A-Za-z]+/g)));
  const month = new Intl.DateTimeFormat('xx', { month: 'short', timeZone: 'UTC' }).format();
  expect([...words].sort()).toEqual(
    ['Acme', 'App', 'Cloud', 'ann', 'app', 'example', month].sort(),
  );
});

it('ships every sentence in each language, with the same values', async () => {
  const files = import.meta.glob('../../../src/oauth/**/*translations.ts', { eager: true });
  const all = Object.assign({}, ...Object.values(files).map(({ TRANSLATIONS }) => TRANSLATIONS));
  const english = englishMessages();
  expect(Object.keys(all).sort()).toEqual(Object.keys(english).sort());
  // An error's description is in English, so a translation leaves it out.
  const valuesOf = (text) => (text.match(/\{(?!description)\w+\}/g) ?? []).sort();
  for (const [code, texts] of Object.entries(all)) {
    expect(texts.map(valuesOf), code).toEqual(Array(3).fill(valuesOf(english[code])));
  }
});

it('changes a text or adds a language, as text, and gives forms the locale, the codes and the request', async () => {
  const messages = {
    de: { 'signIn.title': '<b>Los</b>' },
    'pt-BR': { 'password.wrong': 'Senha errada.' },
  };
  const { browser } = await loginServer({ messages });
  expect((await browser().ask({ ui_locales: 'de' })).html).toContain(
    '<h1>&lt;b&gt;Los&lt;/b&gt;</h1>',
  );

  const auth = (view, req) => JSON.stringify({ ...view, method: req.method });
  const { logIn } = await loginServer({ messages, forms: { auth } });
  const { text } = await logIn({ password: 'typo', login_form: 'state=', ui_locales: 'pt' });
  expect(JSON.parse(text)).toMatchObject({
    locale: 'pt-BR',
    error: 'Senha errada.',
    errorCode: 'password.wrong',
    method: 'POST',
  });
});

it.each([
  [{ languages: [] }, '"languages" must be'],
  [{ languages: ['Deutsch!'] }, '"languages" must be'],
  [{ languages: ['it'] }, '"it" does not ship'],
  [{ messages: { en: { 'signIn.titel': 'x' } } }, '"messages.en.signIn.titel" is not'],
  [{ messages: { en: { 'signIn.title': 1 } } }, 'must be a string'],
  [{ theme: { color: 'red; } body { display: none' } }, '"theme.color" must be'],
  [{ theme: { logo: 'javascript:alert(1)' } }, '"theme.logo" must be'],
])('refuses %j at start-up', (options, message) => expect(create(options)).toThrow(message));

describe('a theme', () => {
  it('widens the policy only for what it names, and cannot end its style element', async () => {
    const theme = {
      logo: 'https://cdn.example/logo.png',
      css: 'h1::after { content: "</style><script>" }',
    };
    const { html, headers } = await (await loginServer({ theme })).browser().ask();
    expect(html.match(/<\/style>/g)).toHaveLength(1);
    expect(headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; style-src 'sha256-[^ ]+; img-src https:\/\/cdn.example /,
    );
  });
});
