import { expect } from 'vitest';
import { codeForm } from '../support.js';
import { ask, giveCode } from './signing-in.js';
import { hasButton } from './world.js';

const hasSignedOut = (page) => page.title === 'Signed out';

function signedOut(world, browser) {
  world.forget([browser]);
  world.endLogins((login) => login.browser === browser && login.isOnline);
  for (const login of world.logins) login.isLoose ||= login.browser === browser;
}

/** What ends access, each as `{ run, apply }`: `run` does it, and `apply` tells the model what `run` returned. */
const ENDINGS = {
  async 'sign out'(world, browser) {
    const question = await browser.visitor.open('/oauth/logout');
    // With nobody signed in, the page does not ask.
    if (hasSignedOut(question)) signedOut(world, browser);
    return {
      run: () => (hasSignedOut(question) ? question.reload() : question.press('Sign out')),
      apply: (page) => hasSignedOut(page) && signedOut(world, browser),
    };
  },

  async 'end a session'(world, browser) {
    const user = browser.user ?? world.pick(world.users);
    const sessions = await world.oauth.users.sessions(user.name);
    const own = sessions.filter(({ userAgent }) => userAgent === browser.name);
    if (browser.user) expect(own, 'a browser that is signed in is listed once').toHaveLength(1);
    return {
      run: () => own[0] && world.oauth.users.endSession(user.name, own[0].id),
      apply(hasEnded) {
        if (!hasEnded) return;
        world.forget([browser]);
        world.endLogins((login) => login.browser === browser && login.user === user);
      },
    };
  },

  'set a new password'(world, { user = world.pick(world.users) }) {
    const password = `password ${world.moment}`;
    return {
      run: () => world.oauth.users.update(user.name, { password }),
      apply: () => world.endAll(Object.assign(user, { password })),
    };
  },

  'sign a user out everywhere': (world, { user = world.pick(world.users) }) => ({
    run: () => world.oauth.users.signOut(user.name),
    apply: () => world.endAll(user),
  }),
};

/** Requests that bring no first factor, so that they cannot outlast an end that they race with. */
function racer(world, tab) {
  const page = tab.history.at(-1)?.page;
  if (page && hasButton('Verify')(page)) return giveCode(world, tab);
  if (page && hasButton('Allow')(page)) return world.press(tab, 'Allow');
  return ask(world, tab, { prompt: 'none' });
}

const ending = (name) => async (world) => {
  const browser = world.pick(world.browsers);
  const { run, apply } = await ENDINGS[name](world, browser);
  world.log.push(`${browser.name}, ${browser.user?.name}: ${name}`);
  const tab = world.chance(0.5) && world.pick(browser.tabs);
  const [result, raced] = await Promise.all([run(), tab && world.send(tab, racer(world, tab))]);
  const { code, state } = raced?.page?.query ?? {};
  const { json: tokens } = code ? await world.server.token(codeForm(code)) : {};
  if (tokens?.access_token) {
    const user = world.userNamed((await world.oauth.resolveBearer(tokens.access_token)).user);
    expect(world.mayBe(browser, user)).toBe(true);
    await world.keep({ user, browser, tokens, state });
  }
  if (raced) browser.lastEnd = ++world.moment;
  if (raced?.request?.about) raced.request.about.wasRaced = true;
  apply(result);
  await world.checkAll();
};

const steps = {
  'sign out': [3, ending('sign out')],
  'end a session': [2, ending('end a session')],
  'set a new password': [1, ending('set a new password')],
  'sign a user out everywhere': [1, ending('sign a user out everywhere')],

  'sign out from an app': [
    2,
    async (world) => {
      const login = world.pick(
        world.logins.filter(({ tokens, browser, isOnline }) => tokens && browser && isOnline),
      );
      if (!login) return false;
      const { browser, user, tokens } = login;
      const tab = world.pick(browser.tabs);
      const isSibling = (other) =>
        other.browser === browser && other.user === user && other.isOnline;
      const isSure = (other) =>
        other === login || !(login.isEnded || login.isLoose || other.isLoose);
      const gives = () => world.endLogins(isSibling, isSure);
      await world.visit(tab, {
        ...world.open(tab, '/oauth/logout', { id_token_hint: tokens.id_token }),
        gives,
      });
      await world.checkAll();
    },
  ],

  'answer a question about signing out': [
    4,
    (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Sign out')));
      return !!tab && world.visit(tab, world.press(tab, 'Sign out'));
    },
  ],

  'sign out the other browsers': [
    2,
    async (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Sign out all other browsers')));
      if (!tab) return false;
      await world.visit(tab, world.press(tab, 'Sign out all other browsers'));
      await world.checkAll();
    },
  ],

  'remove a factor': [
    2,
    async (world) => {
      const user = world.pick(world.users);
      const id = world.pick([...user.factors.keys()]);
      if (id === undefined) return false;
      world.log.push(`${user.name} loses a factor`);
      await world.oauth.users.removeFactor(user.name, id);
      user.factors.delete(id);
      for (const browser of world.browsers) browser.lastEnd = ++world.moment;
      await world.checkAll();
    },
  ],
};

const claims = {
  'You are signed out of'({ world, browser }) {
    expect(browser.user).toBeUndefined();
    signedOut(world, browser);
  },
  'All other browsers are signed out'({ world, browser, request }) {
    // If the first of two clicks arrives last, its notice waits for the next reload.
    if (request.label.includes('a page')) return;
    const { user } = browser;
    world.forget(world.browsers.filter((other) => other !== browser && other.user === user));
    for (const other of world.browsers) other.lastEnd = ++world.moment;
    world.endLogins(
      (login) =>
        login.user === user && login.browser && (login.browser !== browser || login.isLoose),
      (login) => login.browser !== browser,
    );
  },
  'Your account: .*Browsers(.*)'({ world, browser }, list) {
    const signedIn = world.browsers.filter(({ user }) => user === browser.user);
    const mayBe = world.browsers.filter(({ proofs }) => proofs.has(browser.user));
    expect(list.match(/this browser/g)).toHaveLength(1);
    expect(list.match(/last seen/g).length).toBeGreaterThanOrEqual(signedIn.length);
    expect(list.match(/last seen/g).length).toBeLessThanOrEqual(mayBe.length);
  },
};

export const endingAccess = { steps, claims };
