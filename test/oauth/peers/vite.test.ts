import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { group, route, websocket } from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import { createServer } from 'vite';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { describeWith } from '../../support/programs.js';
import { scratchFolder } from '../../support/scratch.js';
import { listen } from '../login-server.js';
import { ANN } from '../support.js';

const PAGE = `<!doctype html><title>Notes</title><main></main><script type="module" src="/main.js"></script>`;

/** It draws its own form, and signs in and out through the pages' JSON. */
const SCRIPT = `
const main = document.querySelector('main');
const say = (text) => main.append(Object.assign(document.createElement('p'), { textContent: text }));
const headers = { accept: 'application/json' };
const open = async (path) => (await fetch(path, { headers })).json();
const answer = ({ action, fields }, typed = {}) =>
  fetch(action, { method: 'POST', headers, body: new URLSearchParams({ ...fields, ...typed }) });

if ((await fetch('/oauth/session')).ok) {
  main.innerHTML = '<button>Sign out</button>';
  main.firstChild.onclick = async () => answer(await open('/oauth/logout')).then(() => location.reload());
  say('Saved by ' + (await (await fetch('/api/notes', { method: 'POST' })).json()).user);
  new WebSocket('/api/live').onmessage = ({ data }) => say(data);
} else {
  main.innerHTML = '<form><input name="username"><input name="password"><button>Sign in</button></form>';
  main.firstChild.onsubmit = async (event) => {
    event.preventDefault();
    const typed = Object.fromEntries(new FormData(event.target));
    const next = await (await answer(await open('/oauth/sign-in'), typed)).json();
    if (next.page === 'done') location.assign(next.location);
    else say(next.error);
  };
}`;

/** All that a page of another origin can try. It returns what it has learnt. */
async function tryFromElsewhere([app, credentials]) {
  const post = (path, form) =>
    fetch(app + path, {
      method: 'POST',
      credentials: 'include',
      mode: 'no-cors',
      body: new URLSearchParams(form),
    });
  await post('/api/notes');
  await post('/oauth/logout', { csrf: 'a guess' });
  await post('/oauth/sign-in', credentials);
  const session = await fetch(`${app}/oauth/session`, { credentials: 'include' }).then(
    (reply) => reply.text(),
    () => 'hidden',
  );
  const socket = new WebSocket(`${app}/api/live`);
  const heard = await new Promise((resolve) => {
    socket.onmessage = ({ data }) => resolve(data);
    socket.onerror = () => resolve('refused');
  });
  return [session, heard];
}

describeWith('chromium', 'a single-page application behind Vite’s proxy', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  it('signs in, calls an endpoint, opens a WebSocket and signs out, and no other origin can', async () => {
    const { listener, url } = await listen();
    const root = scratchFolder('vite');
    writeFileSync(join(root, 'index.html'), PAGE);
    writeFileSync(join(root, 'main.js'), SCRIPT);
    const proxy = { '^/(oauth|api)/': { target: url, ws: true } };
    const vite = await createServer({
      root,
      configFile: false,
      logLevel: 'silent',
      server: { host: '127.0.0.1', port: 0, proxy },
    });
    onTestFinished(() => vite.close().then(() => rmSync(root, { recursive: true })));
    const { port } = (await vite.listen()).httpServer.address();
    const app = `http://app.site.localhost:${port}`;

    const saved = [];
    const oauth = createOAuth({ issuer: app, store: memoryStore(), session: true });
    const notes = route('/notes', (req) =>
      req.replyJson(200, saved[saved.push(req.meta.auth) - 1]),
    );
    // It admits any origin, so that only the guard stands in the way.
    const live = route(
      '/live',
      websocket({ origins: () => true, open: (socket) => socket.send('Live') }),
    );
    const elsewhere = route('/elsewhere', (req) =>
      req.reply(200, { 'content-type': 'text/html' }, '<p>Hello'),
    );
    listener.setRoutes([
      oauth.routes(),
      group('/api', [oauth.requireSession()], [notes, live]),
      elsewhere,
    ]);
    await oauth.users.add(ANN);
    const mallory = { username: 'mallory', password: 'her password' };
    await oauth.users.add(mallory);

    const context = await browser.newContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    await page.goto(app);
    await page.locator('[name=username]').fill(ANN.username);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByText('password is wrong').waitFor();
    await page.locator('[name=password]').fill(ANN.password);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByText('Saved by ann').waitFor();
    await page.getByText('Live').waitFor();

    const other = await context.newPage();
    for (const host of ['sibling.site.localhost', 'app.site.localhost', 'other.localhost']) {
      await other.goto(`http://${host}:${listener.port}/elsewhere`);
      expect(await other.evaluate(tryFromElsewhere, [app, mallory])).toEqual(['hidden', 'refused']);
    }
    expect([
      saved.length,
      (await oauth.users.sessions('ann')).length,
      await oauth.users.sessions('mallory'),
    ]).toEqual([1, 1, []]);

    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('button', { name: 'Sign in' }).waitFor();
    expect(await oauth.users.sessions('ann')).toEqual([]);
  }, 60_000);
});
