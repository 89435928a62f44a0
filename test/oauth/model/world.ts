import { expect } from 'vitest';
import { BOB, bearer, loginServer } from '../login-server.js';
import { ANN, codeForm, refreshForm, stopClock } from '../support.js';
import { dice, unevenStore } from './dice.js';

// The model knows only what people did: what each browser has typed, and what has been ended since.
// It reads nothing from the store.

export const MINUTE = 60;
export const DAY = 86_400;
/** A first factor counts for a session's life, which starts at most ten minutes after it. */
const PROOF_LIFETIME = (2 * DAY + 10 * MINUTE) * 1000;
const CODE_LIFETIME = 10 * MINUTE * 1000;
const MAX_LOGINS = 6;
const NEVER_LOCKED = 100_000;
const OPTIONS = {
  session: { idle: DAY, maxAge: 2 * DAY },
  expiry: { default: 300 * DAY, refreshToken: 300 * DAY },
  throttle: { attempts: NEVER_LOCKED },
};

/**
 * A server, two users, three browsers with two tabs each, and what must be true of them.
 * Each of the `parts` may have `options`, `setUp`, `steps` and `claims`.
 */
export async function createWorld(seed, parts) {
  const wait = stopClock();
  const world = {
    ...dice(seed),
    users: [ANN, BOB].map(({ username, password }) => ({
      name: username,
      password,
      factors: new Map(),
    })),
    /** What clients were given: `{ user, browser, code or tokens, isOnline, isLoose, isEnded }`. */
    logins: [],
    /** Counts the requests, so that the model can tell what came before what. */
    moment: 0,
    log: [],
  };
  const options = Object.assign({}, OPTIONS, ...parts.map((part) => part.options?.(world)));
  const server = await loginServer({ ...options, store: unevenStore(seed) });
  const { oauth } = server;
  const claims = parts.flatMap((part) => Object.entries(part.claims ?? {}));

  const browsers = [1, 2, 3].map((number) => {
    const visitor = server.browser();
    visitor.headers['user-agent'] = `browser ${number}`;
    /** `proofs` has what it has shown for each user: `{ at, factors }`. */
    const browser = { name: `browser ${number}`, visitor, proofs: new Map(), lastEnd: 0 };
    browser.tabs = [1, 2].map((tab) => ({ name: `tab ${number}.${tab}`, browser, history: [] }));
    return browser;
  });

  const userNamed = (name) => world.users.find((user) => user.name === name || user.email === name);

  /** Whether the browser has shown all that the user's account asks for, and none of it has ended. */
  function mayBe(browser, user) {
    const proof = browser.proofs.get(user);
    if (!proof || Date.now() - proof.at > PROOF_LIFETIME) return false;
    return user.factors.size === 0 || [...proof.factors].some((id) => user.factors.has(id));
  }

  /** The browser has just sent a right first factor. */
  function showsFirst(browser, user) {
    browser.proofs.set(user, { factors: new Set(), ...browser.proofs.get(user), at: Date.now() });
  }

  /** A second factor counts only on top of a first. */
  const showsSecond = (browser, user, id) => browser.proofs.get(user)?.factors.add(id);

  /** Forgets what these browsers have shown for these users. */
  function forget(where, users = world.users) {
    for (const browser of where) {
      for (const user of users) browser.proofs.delete(user);
      if (users.includes(browser.user)) browser.user = undefined;
      browser.lastEnd = ++world.moment;
    }
  }

  /** Ends the logins that pass the test. A loose one has outlived its session, so may be out of reach. */
  function endLogins(test, isSure = (login) => !login.isLoose) {
    for (const login of world.logins.filter(test)) {
      if (isSure(login)) login.isEnded = true;
      else login.mayBeEnded = true;
    }
  }

  /** What a new password does. */
  function endAll(user) {
    forget(browsers, [user]);
    endLogins(
      (login) => login.user === user,
      () => true,
    );
  }

  /** Asks the server who the browser is signed in as, and holds the answer to the model. */
  async function whoIs(browser) {
    const { status, json } = await browser.visitor.open('/oauth/session');
    const user = status === 200 ? userNamed(json.user) : undefined;
    if (status !== 401) expect(mayBe(browser, user), `${browser.name} is ${json.user}`).toBe(true);
    if (browser.user !== user) Object.assign(browser, { user, lastEnd: ++world.moment });
    return user;
  }

  /**
   * Sends one request from a tab. `request` is `{ label, send, gives, about, ticket }`. `gives` tells the model what the
   * request proves, each time that it is sent, and returns facts for the claims. `about` passes on to the next pages.
   */
  async function send(tab, request) {
    world.log.push(`${tab.name}: ${request.label}`);
    const facts = request.gives?.() ?? {};
    const moment = ++world.moment;
    const page = await request.send();
    world.log.push(
      `  ${tab.name} shows ${page.status} ${page.title ?? page.location} ${page.alert ?? ''}`,
    );
    expect(page.status).toBeLessThan(500);
    // After a redirect, a reload sends the form no more.
    const again = !page.wasRedirected
      ? { ...request, send: page.reload }
      : {
          label: 'a page',
          about: request.about,
          send: page.reload,
          ticket: page.url.searchParams.get('otp_token'),
        };
    const entry = { page, again, facts, request, moment, time: Date.now() };
    if (!page.location) tab.history.push(entry);
    return entry;
  }

  /** Holds what a request has led to against the model. */
  async function judge({ browser }, entry) {
    const { page } = entry;
    const user = await whoIs(browser);
    if (page.query?.code) {
      expect(user, 'a code goes only to a browser that is signed in').toBeDefined();
      await keep({ user, browser, code: page.query.code, state: page.query.state });
    }
    for (const [words, check] of claims) {
      const match = new RegExp(words).exec(`${page.title}: ${page.text}`);
      if (match) await check({ world, browser, ...entry }, ...match.slice(1));
    }
  }

  async function visit(tab, request) {
    const entry = await send(tab, request);
    await judge(tab, entry);
    return entry.page;
  }

  /** A client redeems most codes at once, and some only later. */
  async function keep({ state, ...given }) {
    const login = { ...given, isOnline: state !== 'offline', at: Date.now() };
    world.logins = [...world.logins.slice(1 - MAX_LOGINS), login];
    if (!login.tokens && world.chance(0.7)) await checkLogin(login);
  }

  async function checkLogin(login) {
    const { code, tokens, user } = login;
    const used = tokens && (await server.send('/oauth/userinfo', bearer(tokens.access_token)));
    const client = login.client ?? {};
    const { json, status } = await server.token({
      ...(tokens ? refreshForm(tokens.refresh_token) : codeForm(code)),
      ...client,
    });
    const hasExpired = !tokens && Date.now() - login.at >= CODE_LIFETIME;
    const isOver = login.isEnded || hasExpired || (login.mayBeEnded && status !== 200);
    const what = `a login of ${user.name} in ${login.browser?.name}`;
    expect(status, `new tokens for ${what}`).toBe(isOver ? 400 : 200);
    if (used) expect(used.status, what).toBe(isOver ? 401 : 200);
    if (isOver) world.logins = world.logins.filter((other) => other !== login);
    else expect((await oauth.resolveBearer(json.access_token)).user).toBe(user.name);
    Object.assign(login, { tokens: { ...tokens, ...json }, mayBeEnded: false });
  }

  /** Nothing that has ended works, and all else does. */
  async function checkAll() {
    await Promise.all([...browsers.map(whoIs), ...world.logins.map(checkLogin)]);
    expect(server.logged).toEqual([]);
  }

  /** The open tabs whose page passes the test. */
  const tabsAt = (test) =>
    world.tabs.filter(({ history }) => history.length > 0 && test(history.at(-1).page));

  /** A press of a button on the tab's page, which is sometimes a double click. */
  function press(tab, label, typed, gives) {
    const {
      page,
      request: { about },
    } = tab.history.at(-1);
    const how = world.chance(0.2) ? 'doubleClick' : 'press';
    return {
      label: `${how} ${label} ${JSON.stringify(typed ?? '')}`,
      send: () => page[how](label, typed),
      gives,
      about,
      ticket: ticketOf(page),
    };
  }

  const open = ({ browser }, path, query) => ({
    label: `open ${path} ${JSON.stringify(query ?? '')}`,
    send: () => browser.visitor.open(path, query),
  });

  Object.assign(world, {
    server,
    oauth,
    browsers,
    tabs: browsers.flatMap(({ tabs }) => tabs),
    wait,
  });
  Object.assign(world, {
    userNamed,
    mayBe,
    showsFirst,
    showsSecond,
    forget,
    endLogins,
    endAll,
    whoIs,
    keep,
    checkAll,
  });
  Object.assign(world, { send, judge, visit, tabsAt, press, open });
  for (const part of parts) await part.setUp?.(world);
  return world;
}

export const hasButton = (label) => (page) =>
  page.forms.some(({ buttons }) => buttons.some(({ text }) => text === label));

export const ticketOf = (page) => page.forms[0]?.fields.otp_token;
