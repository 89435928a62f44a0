import { createSessions, route } from 'drover';
import { memoryStore } from 'drover/stores';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeTransports, serve } from '../support/transports.js';

function site(sessions) {
  const json = (work) => async (req) => req.replyJson(200, (await work(req)) ?? null);
  return [
    route(
      '/start',
      json(async (req) => {
        await sessions.start(req, { user: req.qs || 'ann', visits: 0 });
        return sessions.get(req);
      }),
    ),
    route('/get', json(sessions.get)),
    route('/end', json(sessions.end)),
    route(
      '/rename',
      json((req) => sessions.update(req, { user: 'bob' })),
    ),
    route(
      '/visit',
      json((req) => sessions.update(req, (old) => ({ visits: old.visits + 1 }))),
    ),
    route(
      '/scribble',
      json(async (req) => Object.assign(await sessions.get(req), { user: 'x' })),
    ),
  ];
}

async function visit(options, start = serve) {
  const server = await start(site(createSessions(options)));
  const ask = (path, cookie) => server.request(path, { headers: cookie ? { cookie } : {} });
  const read = async (path, cookie) => (await ask(path, cookie)).json();
  const signIn = async (old) => (await ask('/start', old)).headers['set-cookie'][0].split(';')[0];
  return { ...server, ask, read, signIn };
}

function freezeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  return (time) => vi.setSystemTime(Date.now() + time);
}

describeTransports('sessions', ({ serve, secure }) => {
  it('keeps data from start to end, under a cookie that scripts cannot read', async () => {
    const { ask, read } = await visit({}, serve);
    const started = await ask('/start');
    expect(started.json()).toEqual({ user: 'ann', visits: 0 });
    const [cookie, ...attributes] = started.headers['set-cookie'][0].split('; ');
    expect(cookie).toMatch(/^sid=\w{43}$/);
    const always = ['Max-Age=2592000', 'Path=/', 'HttpOnly', 'SameSite=Lax'];
    expect(attributes.sort()).toEqual([...always, ...(secure ? ['Secure'] : [])].sort());

    expect(await read('/rename', cookie)).toBe(true);
    expect(await read('/get', cookie)).toEqual({ user: 'bob' });
    expect((await ask('/end', cookie)).headers['set-cookie'][0]).toMatch(/^sid=; Max-Age=0/);
    expect(await read('/rename', cookie)).toBe(false);
    expect(await read('/get', cookie)).toBeNull();
  });
});

it('start makes a new id and ends the old session', async () => {
  const { read, signIn } = await visit();
  const first = await signIn();
  const second = await signIn(first);
  expect(await read('/get', first)).toBeNull();
  expect(await read('/get', second)).toMatchObject({ user: 'ann' });
});

it.each([undefined, 'sid', 'sid=', `sid=${'a'.repeat(43)}`])('%s is no session', async (cookie) => {
  const { read } = await visit();
  expect(await read('/get', cookie)).toBeNull();
  expect(await read('/rename', cookie)).toBe(false);
});

it('the store never sees the id', async () => {
  const store = memoryStore();
  const add = vi.spyOn(store, 'add');
  const cookie = await (await visit({ store })).signIn();
  expect(add).toHaveBeenCalledOnce();
  expect(JSON.stringify(add.mock.calls)).not.toContain(cookie.slice(4));
});

it('sessions on one store are shared only under the same cookie name', async () => {
  const store = memoryStore();
  const cookie = await (await visit({ store })).signIn();
  const admin = await visit({ store, cookie: { name: 'admin' } });
  expect(await admin.read('/get', cookie.replace('sid', 'admin'))).toBeNull();
  expect(await (await visit({ store })).read('/get', cookie)).toMatchObject({ user: 'ann' });
});

it('use renews the idle time, but not maxAge', async () => {
  const pass = freezeClock();
  const { read, signIn } = await visit({ idle: 1000, maxAge: 2500 });
  const [busy, quiet] = [await signIn(), await signIn()];
  for (let step = 0; step < 3; step++) {
    pass(800);
    expect(await read('/get', busy)).not.toBeNull();
  }
  expect(await read('/get', quiet)).toBeNull();
  pass(100);
  expect(await read('/get', busy)).toBeNull();
});

it('concurrent updates by a function all count', async () => {
  const memory = memoryStore();
  const late = (value) => new Promise((resolve) => setTimeout(resolve, 2, value));
  const store = { ...memory, get: (...args) => late(memory.get(...args)) };
  const { read, signIn } = await visit({ store });
  const cookie = await signIn();
  await Promise.all(Array.from({ length: 10 }, () => read('/visit', cookie)));
  expect(await read('/get', cookie)).toEqual({ visits: 10 });
});

it('changing what get returned does not change the session', async () => {
  const { read, signIn } = await visit();
  const cookie = await signIn();
  await read('/scribble', cookie);
  expect(await read('/get', cookie)).toMatchObject({ user: 'ann' });
});

it.each([
  [{ name: 'login', path: '/oauth', secure: true }, /^login=.*Path=\/oauth; HttpOnly; Secure/],
  [{ name: '__Host-sid' }, /Secure/],
  [{ sameSite: 'none', domain: 'example.com' }, /Domain=example.com.*Secure; SameSite=None/],
])('sets the cookie %o', async (cookie, pattern) => {
  const { ask } = await visit({ cookie });
  expect((await ask('/start')).headers['set-cookie'][0]).toMatch(pattern);
});

it.each([
  { store: {} },
  { idle: 0 },
  { cookie: { name: 'a b' } },
  { cookie: { path: 'oauth' } },
  { cookie: { name: '__Host-sid', path: '/oauth' } },
  { cookie: { sameSite: 'none', secure: false } },
])('refuses the options %o at start-up', (options) => {
  expect(() => createSessions(options)).toThrow(/^createSessions: option/);
});

it('uses the first live session among several cookies of its name', async () => {
  const { ask, read, signIn } = await visit();
  const [ended, live, other] = [await signIn(), await signIn(), await signIn()];
  await ask('/end', ended);
  const cookies = `sid=junk; ${ended}; ${live}; ${other}`;
  expect(await read('/get', cookies)).toMatchObject({ user: 'ann' });
  expect(await read('/rename', cookies)).toBe(true);
  expect([(await read('/get', live)).user, (await read('/get', other)).user]).toEqual([
    'bob',
    'ann',
  ]);
});

it.each(['/start', '/end'])('%s ends the session of each cookie of its name', async (path) => {
  const { ask, read, signIn } = await visit();
  const cookies = `${await signIn()}; ${await signIn()}`;
  await ask(path, cookies);
  expect(await read('/get', cookies)).toBe(null);
});

it('reads the store for at most 8 of the ids in a request', async () => {
  const store = memoryStore();
  const get = vi.spyOn(store, 'get');
  const { read } = await visit({ store });
  const cookies = Array.from({ length: 100 }, (_, id) => `sid=${String(id).padStart(43, 'a')}`);
  expect(await read('/get', cookies.join('; '))).toBe(null);
  expect(get).toHaveBeenCalledTimes(8);
});

it('ends all the sessions of one owner, in every process, and no later one', async () => {
  const store = memoryStore();
  const sessions = createSessions({ store });
  const start = route('/start', (req) =>
    sessions.start(req, { user: req.qs }, { owner: req.qs }).then(() => req.reply(204)),
  );
  const server = await serve([start, ...site(sessions)]);
  const signIn = async (user) =>
    (await server.request(`/start?${user}`)).headers['set-cookie'][0].split(';')[0];
  const userOf = async (cookie) =>
    (await (await server.request('/get', { headers: { cookie } })).json())?.user;

  const cookies = [await signIn('ann'), await signIn('ann'), await signIn('bob')];
  await createSessions({ store }).endAll('ann');
  cookies.push(await signIn('ann'));
  expect(await Promise.all(cookies.map(userOf))).toEqual([undefined, undefined, 'bob', 'ann']);
  await expect(sessions.endAll(undefined)).rejects.toThrow('"owner"');
});
