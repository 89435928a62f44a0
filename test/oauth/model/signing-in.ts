import { enrolTotp, totpCode } from 'drover/oauth';
import { expect } from 'vitest';
import { CODE_REQUEST } from '../support.js';
import { DAY, hasButton, MINUTE, ticketOf } from './world.js';

const REQUESTS = [
  {},
  {},
  { scope: 'openid offline_access', state: 'offline' },
  { prompt: 'none' },
  { prompt: 'login' },
  { prompt: 'consent' },
  { max_age: 300 },
];

export const ask = (world, tab, request) =>
  world.open(tab, '/oauth/auth', { ...CODE_REQUEST, scope: 'openid', ...request });

/** The user whose second factor the page asks for. */
export const askedOf = (world, page) =>
  world.userNamed(/To continue as (\S+),/.exec(page.text)?.[1]);

const takesPassword = (page) =>
  page.title === 'Sign in' && page.forms.some(({ fields }) => 'password' in fields);

function givePassword(world, tab, user, password) {
  const label = hasButton('Sign in')(tab.history.at(-1).page) ? 'Sign in' : 'Sign in and allow';
  return world.press(tab, label, { username: user.name, password }, () => {
    const isRight = password === user.password;
    if (isRight) world.showsFirst(tab.browser, user);
    return { isRight };
  });
}

/** The press of Verify with the code that the user's authenticator shows next. */
export function giveCode(world, tab) {
  const user = askedOf(world, tab.history.at(-1).page);
  const [id, factor] = world.pick([...user.factors].filter(([, { secret }]) => secret)) ?? [];
  world.wait(30);
  let isNew = true;
  return world.press(tab, 'Verify', { otp: factor ? totpCode(factor) : '000000' }, () => {
    world.showsSecond(tab.browser, user, id);
    const isRight = isNew && user.factors.has(id);
    isNew = false;
    return { rightFor: isRight && user };
  });
}

/** Each is `[weight, run]`. It returns false if it cannot be taken now. */
const steps = {
  'start a sign-in': [
    8,
    (world) => {
      const tab = world.pick(world.tabs);
      return world.visit(tab, ask(world, tab, world.pick(REQUESTS)));
    },
  ],

  'open a page of the server': [
    4,
    (world) => {
      const tab = world.pick(world.tabs);
      return world.visit(
        tab,
        world.open(tab, world.pick(['/oauth/account', '/oauth/sign-in?return_to=/oauth/account'])),
      );
    },
  ],

  'give the password': [
    14,
    async (world) => {
      const [tab, user] = [world.pick(world.tabsAt(takesPassword)), world.pick(world.users)];
      if (!tab || user.password === undefined) return false;
      const page = await world.visit(tab, givePassword(world, tab, user, user.password));
      expect(page.title, 'a right password leads on').not.toBe('Sign in');
      if (page.query?.code || page.title === 'Your account') expect(tab.browser.user).toBe(user);
    },
  ],

  'mistype the password': [
    2,
    (world) => {
      const tab = world.pick(world.tabsAt(takesPassword));
      return !!tab && world.visit(tab, givePassword(world, tab, world.pick(world.users), 'a typo'));
    },
  ],

  'give the code': [
    12,
    (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Verify')));
      return !!tab && world.visit(tab, giveCode(world, tab));
    },
  ],

  'mistype the code': [
    2,
    (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Verify')));
      return !!tab && world.visit(tab, world.press(tab, 'Verify', { otp: 'a typo' }));
    },
  ],

  consent: [
    8,
    (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Allow')));
      return !!tab && world.visit(tab, world.press(tab, 'Allow'));
    },
  ],

  refuse: [
    1,
    (world) => {
      const label = world.pick(['Deny', 'Cancel']);
      const tab = world.pick(world.tabsAt(hasButton(label)));
      return !!tab && world.visit(tab, world.press(tab, label));
    },
  ],

  'switch account': [
    3,
    (world) => {
      const tab = world.pick(world.tabsAt(hasButton('Allow')));
      const send = () => tab.history.at(-1).page.follow('Use another account');
      return (
        !!tab &&
        world.visit(tab, { label: 'switch account', send, about: tab.history.at(-1).request.about })
      );
    },
  ],

  'go back to a page that the browser has kept': [
    4,
    (world) => {
      const tab = world.pick(world.tabs.filter(({ history }) => history.length > 1));
      if (tab) world.log.push(`${tab.name}: back`);
      return !!tab && void tab.history.pop();
    },
  ],

  'reload, or go back and send again': [
    8,
    (world) => {
      const tab = world.pick(world.tabsAt(() => true));
      if (!tab) return false;
      const { again } = world.pick(tab.history.slice(-3));
      return world.visit(tab, { ...again, label: `again: ${again.label}` });
    },
  ],

  'let time pass': [
    3,
    async (world) => {
      const seconds = world.pick([
        20,
        40,
        4 * MINUTE,
        4 * MINUTE,
        11 * MINUTE,
        120 * MINUTE,
        3 * DAY,
      ]);
      world.log.push(`${seconds} s pass`);
      world.wait(seconds);
      for (const login of world.logins) login.isLoose ||= seconds > DAY;
      await world.checkAll();
    },
  ],

  'add a factor': [
    2,
    async (world) => {
      const user = world.pick(world.users);
      if (user.factors.size > 1) return false;
      const { factor } = enrolTotp({ issuer: 'Acme', account: user.name });
      world.log.push(`${user.name} gets a factor`);
      user.factors.set(await world.oauth.users.addFactor(user.name, factor), factor);
      for (const browser of world.browsers) browser.lastEnd = ++world.moment;
      await world.checkAll();
    },
  ],
};

/** What must be true when a page says these words. */
const claims = {
  'You are signed in as (\\S+)\\.'({ world, browser, page }, name) {
    const user = world.userNamed(name);
    // A session that owes a second factor opens nothing, but can be signed out of.
    const isHeld = page.title === 'Sign out?' && !browser.user && browser.proofs.has(user);
    if (!isHeld) expect(browser.user).toBe(user);
  },
  'password is wrong'({ facts }) {
    expect(facts.isRight, 'it was right').not.toBe(true);
  },
  'code is wrong or has been used'({ world, page, facts }) {
    expect(facts.rightFor, 'it was right').not.toBe(askedOf(world, page));
  },
  'To continue as (\\S+),'({ world, browser }, name) {
    expect(browser.proofs.has(world.userNamed(name)), 'only a first factor leads here').toBe(true);
  },
  'That sign-in has expired'({ world, browser, request }) {
    const { time, moment, isOver } = world.tickets.get(request.ticket) ?? { isOver: true };
    expect(isOver || Date.now() - time >= 10 * MINUTE * 1000 || browser.lastEnd > moment).toBe(
      true,
    );
  },
  // Every page: a stored request is under way for as long as it leads to pages that carry it on.
  ''({ world, page, request, time }) {
    const ticket = ticketOf(page);
    if (ticket && !world.tickets.has(ticket))
      world.tickets.set(ticket, { time, moment: world.moment });
    if (request.ticket && request.ticket !== ticket)
      world.tickets.set(request.ticket, { isOver: true });
  },
};

export const signingIn = {
  setUp: (world) => void Object.assign(world, { tickets: new Map() }),
  steps,
  claims,
};
