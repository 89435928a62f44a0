import { endpoint, form, methods, route } from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import { docsRoutes } from 'drover/openapi';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { z } from 'zod';
import { launchBrowser } from '../support/browser.js';
import { describeWith } from '../support/programs.js';
import { serve } from '../support/transports.js';
import { INFO } from './library.js';

const Point = z.object({ x: z.number(), at: z.date().optional() });
const Fields = z.object({
  tags: z.array(z.string()),
  point: Point,
  points: z.array(Point),
  on: z.boolean(),
  price: z.string(),
  id: z.bigint(),
  limit: z.coerce.number().optional(),
});
const AT = '2024-01-02T03:04:05.000Z';
const TYPED = {
  tags: ['a,b', '1.0'],
  point: { x: 1, at: new Date(AT) },
  points: [{ x: 2 }, { x: 3 }],
  on: false,
  price: '1.50',
  id: 9007199254740993n,
};

describeWith('chromium', 'the docs page', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  }, 120_000);
  afterAll(() => browser.close());

  /** Opens the page of an API, at its operation `POST /try`. */
  async function open(api) {
    const { url } = await serve([api, docsRoutes('/docs', api, { info: INFO })]);
    const page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    await page.goto(`${url}/docs#/default/postTry`);
    const operation = page.locator('#operations-default-postTry');
    await operation.getByRole('button', { name: 'Try it out' }).click();
    async function execute() {
      const replying = page.waitForResponse((response) => response.request().method() === 'POST');
      await operation.getByRole('button', { name: 'Execute' }).click();
      return (await replying).status();
    }
    return { page, operation, execute };
  }

  async function openEndpoint(options) {
    const received = [];
    const POST = endpoint({ ...options, handle: (input) => void received.push(input) });
    const { operation, execute } = await open([route('/try', methods({ POST }))]);
    const row = (name) =>
      operation.locator(`tr[data-param-name="${name}"], tr[data-property-name="${name}"]`);
    // An input reports its text after a pause, or when it loses the focus.
    async function type(input, text) {
      await input.fill(text);
      await input.blur();
    }
    async function typeList(name, texts) {
      const inputs = row(name).locator('.json-schema-form-item').locator('input, textarea');
      for (const [index, text] of texts.entries()) {
        if ((await inputs.count()) <= index)
          await row(name).getByRole('button', { name: /^Add/ }).click();
        await type(inputs.nth(index), text);
      }
    }
    await typeList('tags', TYPED.tags);
    await typeList('points', ['{"x":2}', '{"x":3}']);
    await type(row('point').locator('textarea'), JSON.stringify(TYPED.point));
    await row('on').locator('select').selectOption('false');
    await type(row('price').getByRole('textbox'), TYPED.price);
    await type(row('id').getByRole('textbox'), String(TYPED.id));
    await type(row('limit').getByRole('textbox'), '');
    return { row, type, execute, received };
  }

  it('sends a query and headers as they were typed', { timeout: 120_000 }, async () => {
    const headers = z.object({ 'x-point': Point });
    const { row, type, execute, received } = await openEndpoint({ query: Fields, headers });
    await type(row('x-point').locator('textarea'), '{"x":4}');
    expect(await execute()).toBe(204);
    expect(received).toEqual([{ query: TYPED, headers: { 'x-point': { x: 4 } } }]);
  });

  it.for([
    ['urlencoded', Fields],
    ['multipart', Fields.extend({ scans: z.array(z.file()).optional() })],
  ])('sends a %s form as it was typed', { timeout: 120_000 }, async ([, schema]) => {
    const { execute, received } = await openEndpoint({ body: form(schema) });
    expect(await execute()).toBe(204);
    expect(received).toEqual([{ body: TYPED }]);
  });

  it('offers both the OAuth flows and a place to paste a token', { timeout: 120_000 }, async () => {
    const oauth = createOAuth({ issuer: 'https://login.test', store: memoryStore() });
    await oauth.users.add({ username: 'ann', password: 'a long password', scope: ['notes'] });
    const { accessToken } = await oauth.issueToken(
      await oauth.authorizeDirectly({ username: 'ann', scope: ['notes'] }),
    );
    const guarded = route(
      { path: '/try', middlewares: [oauth.requireBearer('notes')] },
      methods({ POST() {} }),
    );
    const { page, execute } = await open([guarded, oauth.routes('/oauth')]);
    expect(await execute()).toBe(401);

    await page.locator('.auth-wrapper').getByRole('button', { name: 'Authorize' }).click();
    const dialog = page.locator('.modal-ux');
    expect(await dialog.innerText()).toContain('Flow: authorizationCode with PKCE');
    const pasting = dialog.locator('.auth-container', { hasText: 'Paste an access token' });
    await pasting.getByRole('textbox').fill(accessToken);
    await pasting.getByRole('button', { name: 'Apply credentials' }).click();
    await pasting.getByRole('button', { name: 'Close' }).click();
    expect(await execute()).toBe(204);
  });
});
