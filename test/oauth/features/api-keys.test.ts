import { createOAuth, memoryStore } from 'drover/oauth';
import { describe, expect, it } from 'vitest';
import { gate } from '../../support/gate.js';
import { BOB, bearer, loginServer } from '../login-server.js';
import {
  ANN,
  ISSUER,
  openDirectory,
  openSqlite,
  outcome,
  slowStore,
  stopClock,
  withoutScan,
} from '../support.js';

const ACCOUNT = '/oauth/account';
const CI = { name: 'CI', scope: ['cloud.vms.list'] };

async function setUp(options) {
  const events = [];
  const server = await loginServer({
    apiKeys: true,
    onEvent: ({ type }) => events.push(type),
    ...options,
  });
  const statusOf = async ({ key }) => (await server.me(key)).status;
  return { ...server, events, statusOf, apiKeys: server.oauth.apiKeys };
}

describe('oauth.apiKeys', () => {
  it.each([
    ['with scan', memoryStore],
    ['without scan', withoutScan],
  ])('makes, lists and revokes a key on a store %s', async (_name, makeStore) => {
    const { apiKeys, me, statusOf, events } = await setUp({ store: makeStore() });
    const made = await apiKeys.create('ann', CI);
    expect(made.key).toMatch(/^drover_[A-Za-z\d]{40}$/);
    expect(await apiKeys.list('ann')).toEqual([
      { id: made.id, ...CI, createdAt: expect.any(Number) },
    ]);
    expect((await me(made.key)).json).toMatchObject({
      user: 'ann',
      scope: CI.scope,
      apiKey: made.id,
    });

    expect([await apiKeys.revoke('bob', made.id), await statusOf(made)]).toEqual([false, 200]);
    expect([await apiKeys.revoke('ann', made.id), await statusOf(made)]).toEqual([true, 401]);
    expect(await apiKeys.list('ann')).toEqual([]);
    expect(events.filter((type) => type.startsWith('api_key'))).toEqual([
      'api_key_created',
      'api_key_revoked',
    ]);
  });

  it('stores only a hash, and keeps older releases out once there is one', async () => {
    const { store, dump, format } = openSqlite();
    const { apiKeys } = await setUp({ store, apiKeys: { prefix: 'acme' } });
    expect(format()).toBeLessThan(3);
    const { key } = await apiKeys.create('ann', CI);
    expect([key.slice(0, 5), format(), dump().includes(key.slice(5))]).toEqual(['acme_', 3, false]);
  });

  it('needs a scope, and never has more than its owner has now', async () => {
    const { oauth, apiKeys, statusOf } = await setUp();
    expect(await outcome(apiKeys.create('ann', { name: 'CI', scope: [] }))).toBe(
      'DROVER_INVALID_ARGUMENT',
    );
    expect(await outcome(apiKeys.create('ann', { name: 'CI', scope: ['admin'] }))).toBe(
      'invalid_scope',
    );
    const made = await apiKeys.create('ann', CI);
    await oauth.users.update('ann', { scope: ['mail.read'] });
    expect(await statusOf(made)).toBe(403);
  });

  it('expires, by maxLifetime at the latest', async () => {
    const wait = stopClock();
    const { apiKeys, statusOf } = await setUp({ apiKeys: { maxLifetime: 100 } });
    expect(await outcome(apiKeys.create('ann', { ...CI, lifetime: 101 }))).toBe(
      'DROVER_INVALID_OPTION',
    );
    const keys = [
      await apiKeys.create('ann', { ...CI, lifetime: 10 }),
      await apiKeys.create('ann', CI),
    ];
    wait(11);
    expect(await Promise.all(keys.map(statusOf))).toEqual([401, 200]);
    wait(90);
    expect([await statusOf(keys[1]), await apiKeys.list('ann')]).toEqual([401, []]);
  });

  it.each([
    ['a new password', 200, (users) => users.update('ann', { password: 'another' })],
    ['signOut', 401, (users) => users.signOut('ann')],
    [
      'disabling and enabling',
      401,
      (users) =>
        users
          .update('ann', { disabled: true })
          .then(() => users.update('ann', { disabled: false })),
    ],
    [
      'a new account of the name',
      401,
      (users) => users.remove('ann').then(() => users.add({ ...ANN, scope: ['*'] })),
    ],
  ])('after %s, even where keys are off, gets %i', async (_name, status, change) => {
    const { url, store, apiKeys, statusOf } = await setUp();
    const made = await apiKeys.create('ann', CI);
    await change(createOAuth({ issuer: url, store }).users);
    await apiKeys.create('ann', { ...CI, name: 'Later' });
    expect(await statusOf(made)).toBe(status);
    expect(await apiKeys.list('ann')).toHaveLength(status === 200 ? 2 : 1);
  });

  it('ends with the stamp of a directory’s user', async () => {
    const user = { stamp: 'first', subject: 's' };
    const { apiKeys, statusOf } = await setUp({ directory: openDirectory({ user }) });
    const made = await apiKeys.create('ann', CI);
    expect(await statusOf(made)).toBe(200);
    user.stamp = 'second';
    expect(await statusOf(made)).toBe(401);
  });

  it('notes its last use once a minute', async () => {
    const wait = stopClock();
    let writes = 0;
    const store = slowStore((operation, kind) => {
      if (operation === 'replace' && kind === 'api-key') writes++;
    });
    const { apiKeys, statusOf } = await setUp({ store });
    const made = await apiKeys.create('ann', CI);
    for (const seconds of [0, 30, 31]) {
      wait(seconds);
      for (let round = 0; round < 5; round++) await statusOf(made);
    }
    expect([writes, (await apiKeys.list('ann'))[0].lastUsedAt]).toEqual([2, Date.now()]);
  });

  it('stays revoked when the note of its use arrives late', async () => {
    const [memory, held] = [memoryStore(), gate()];
    let late;
    const replace = (kind, ...rest) => {
      if (kind !== 'api-key') return memory.replace(kind, ...rest);
      late = held.opened.then(() => memory.replace(kind, ...rest));
      return late;
    };
    const { apiKeys, statusOf } = await setUp({ store: { ...memory, replace } });
    const made = await apiKeys.create('ann', CI);
    expect(await statusOf(made)).toBe(200);
    await apiKeys.revoke('ann', made.id);
    held.open();
    expect([await late, await statusOf(made)]).toEqual([false, 401]);
  });

  it('opens no page and no session', async () => {
    const { apiKeys, send } = await setUp();
    const { key } = await apiKeys.create('ann', CI);
    const body = new URLSearchParams({ do: 'create_api_key', name: 'Another', scope: 'mail.read' });
    expect((await send(ACCOUNT, { method: 'POST', body, ...bearer(key) })).text).toContain(
      'Sign in',
    );
    expect([
      (await send('/oauth/session', bearer(key))).status,
      (await apiKeys.list('ann')).length,
    ]).toEqual([401, 1]);
  });

  it('names the option that it needs', async () => {
    const { apiKeys } = createOAuth({ issuer: ISSUER, store: memoryStore() });
    await expect(apiKeys.list('ann')).rejects.toThrow('"apiKeys" option');
  });
});

describe('keys on the account page', () => {
  async function atForm(options) {
    const server = await setUp(options);
    const ann = await server.signedIn();
    return { ...server, ann, form: await (await ann.open(ACCOUNT)).press('Make an API key') };
  }
  const keyOn = ({ text }) => ({ key: /drover_\w+/.exec(text)?.[0] });
  const typed = { name: '<b>CI</b>', scope: 'cloud.vms.*' };

  it('are made once by a double click or a reload, and revoked after a question', async () => {
    const { ann, form, apiKeys, statusOf } = await atForm();
    const shown = await form.doubleClick('Make the key', typed);
    expect(keyOn(await shown.reload())).toEqual(keyOn(shown));
    expect([await statusOf(keyOn(shown)), (await apiKeys.list('ann')).length]).toEqual([200, 1]);

    const account = await ann.open(ACCOUNT);
    expect([account.html.includes('&lt;b&gt;CI'), keyOn(account).key]).toEqual([true, undefined]);
    const question = await account.press('Revoke');
    expect(await statusOf(keyOn(shown))).toBe(200);
    await question.press('Revoke');
    expect([await statusOf(keyOn(shown)), keyOn(await shown.reload()).key]).toEqual([
      401,
      undefined,
    ]);
  });

  it('belong to the session’s user, within their scope', async () => {
    const { form, apiKeys } = await atForm();
    const refused = await form.press('Make the key', { ...typed, scope: '*' });
    expect([refused.alert, refused.forms[0].fields.name]).toEqual([expect.any(String), typed.name]);
    await form.press('Make the key', { ...typed, user: BOB.username, owner: BOB.username });
    expect([(await apiKeys.list('ann')).length, await apiKeys.list('bob')]).toEqual([1, []]);
  });

  it('need a recent sign-in', async () => {
    const wait = stopClock();
    const { form, apiKeys } = await atForm();
    wait(601);
    const signIn = await form.press('Make the key', typed);
    expect([signIn.title, await apiKeys.list('ann')]).toEqual(['Sign in', []]);
    expect(
      keyOn(await (await signIn.press('Sign in', ANN)).press('Make the key', typed)).key,
    ).toBeDefined();
  });
});
