import { required } from '../../core/oauth-error.js';
import { isLifetimeOrInfinity } from '../../core/option-rules.js';
import { isReadableScope, splitScopes } from '../../core/scope-set.js';
import { scopeSetOf } from '../../core/scopes.js';
import type { Core } from '../../core/settings.js';
import type { AccountRequest, AccountSection } from '../../http/pages/account-section.js';
import { RECENT } from '../../http/pages/account-section.js';
import { nameIn, nameInput } from '../../http/pages/add-factor.js';
import {
  alert,
  button,
  checkbox,
  form,
  links,
  mainButton,
  row,
  rows,
} from '../../http/pages/form-parts.js';
import { type Html, html } from '../../http/pages/html.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Answer, Page } from '../../http/pages/page.js';
import { inWords } from '../../http/pages/scope-words.js';
import { Sentence, strong } from '../../http/pages/sentences.js';
import { dateOf, lengthOfTime, timeAgo } from '../../http/pages/time-in-words.js';
import type { ScopeInWords } from '../../http/pages/views.js';
import { KEY_MESSAGES } from './key-messages.js';
import type { ApiKey, NewKey } from './key-records.js';
import { type ApiKeyRecords, MAX_KEYS } from './key-records.js';

/** What API keys add to the view of the account page. */
export interface ApiKeyViews {
  readonly apiKeys?: readonly ApiKey[];
  /** What a new key may be given: scopes, and lifetimes in seconds, of which 0 is no limit. */
  readonly apiKeyChoices?: {
    readonly scopes: readonly ScopeInWords[];
    readonly lifetimes: readonly number[];
  };
  /** Only in the reply that makes it. */
  readonly newApiKey?: string;
}

const DAY = 86_400;
const USUAL_LIFETIMES = [30 * DAY, 90 * DAY, 365 * DAY];

/** Lets users make and revoke their own keys. The owner is always the session's user. */
export function keysSection(
  keys: ApiKeyRecords,
  maxLifetime: number,
  { separator }: Pick<Core, 'separator'>,
): AccountSection {
  const lifetimes = [
    ...USUAL_LIFETIMES.filter((seconds) => seconds < maxLifetime),
    maxLifetime === Infinity ? 0 : maxLifetime,
  ];

  /** The user's own scopes, and the narrower ones that the server has words for. */
  function choicesFor({ page, user }: AccountRequest) {
    const own = scopeSetOf(user.scope ?? '', separator);
    const described = [...page.settings.scopeDescriptions.keys()].filter((scope) => own.has(scope));
    return {
      scopes: inWords(page, { scope: [...new Set([...described, ...own])].join(' ') }),
      lifetimes,
    };
  }

  /** Returns the key that the form asks for, or what is wrong with it. */
  async function readForm({ page, user }: AccountRequest): Promise<NewKey | Sentence> {
    const t = page.text.from(KEY_MESSAGES);
    const name = nameIn(page.params);
    const scope = splitScopes(page.params.getAll('scope')?.join(' ') ?? '');
    const lifetime = Number(page.params.get('lifetime') ?? 0) || maxLifetime;
    const own = scopeSetOf(user.scope ?? '', separator);
    if (name === undefined) return t('keys.needsName');
    if (scope.length === 0) return t('keys.needsScope');
    if (!scope.every((each) => isReadableScope(each, separator) && own.has(each)))
      return t('keys.tooWide');
    if (!isLifetimeOrInfinity.test(lifetime) || lifetime > maxLifetime) return t('keys.tooLong');
    if ((await keys.list(user)).length >= MAX_KEYS) return t('keys.tooMany', { count: MAX_KEYS });
    return { name, scope: scopeSetOf(scope, separator).toArray(), lifetime };
  }

  async function start(account: AccountRequest, error?: Sentence): Promise<Page> {
    const body = drawForm(account, choicesFor(account), error);
    return account.show({
      error,
      step: { view: {}, title: account.page.text.from(KEY_MESSAGES)('keys.new'), body },
    });
  }

  async function create(account: AccountRequest): Promise<Answer> {
    const { page, user, url } = account;
    const t = page.text.from(KEY_MESSAGES);
    const wanted = await readForm(account);
    if (wanted instanceof Sentence) return start(account, wanted);
    const { seed, isRepeat } = await account.once();
    const key = keys.keyFrom(seed);
    if (!isRepeat) await keys.add(user, key, wanted, page.req);
    else if (!(await keys.isLive(key))) return account.show({ error: t('keys.gone') });

    const body = html`<p>${t('keys.copy')}</p>\n<p><code>${key}</code></p>
${links({ href: url, text: page.text.from(MESSAGES)('common.backToAccount') })}`;
    return account.show({ step: { view: { newApiKey: key }, title: t('keys.made'), body } });
  }

  async function revoke(account: AccountRequest): Promise<Answer> {
    const { page, user } = account;
    const t = page.text.from(KEY_MESSAGES);
    const id = required('id', page.params.get('id'));
    const key = (await keys.list(user)).find((held) => held.id === id);
    if (key) {
      const message = t('keys.revokeWarning', { name: strong(key.name) });
      const question = await account.ask({
        title: t('keys.revokeTitle'),
        message,
        button: t('keys.revoke'),
      });
      if (question) return question;
      await keys.remove(user.username, id, page.req);
    }
    return account.done(t('keys.revoked'));
  }

  async function show(account: AccountRequest) {
    const view: ApiKeyViews = {
      apiKeys: await keys.list(account.user),
      apiKeyChoices: choicesFor(account),
    };
    return { view, body: drawList(account, view) };
  }

  const resume = (account: AccountRequest) => start(account);
  const actions = {
    new_api_key: { maxAge: RECENT, run: resume, resume },
    // Choosing takes time too.
    create_api_key: {
      fields: ['name', 'scope', 'lifetime'],
      maxAge: RECENT * 2,
      run: create,
      resume,
    },
    revoke_api_key: { fields: ['id'], maxAge: RECENT, run: revoke },
  };
  return { place: 'access', actions, show };
}

function drawList(
  { page: { text }, form: target }: AccountRequest,
  { apiKeys = [], apiKeyChoices }: ApiKeyViews,
): Html {
  const t = text.from(KEY_MESSAGES);
  const items = apiKeys.map(({ id, name, scope, lastUsedAt, expiresAt }) => {
    const used = lastUsedAt
      ? t('keys.used', { time: timeAgo(text, lastUsedAt) })
      : t('keys.unused');
    const expires = expiresAt && t('keys.expires', { date: dateOf(text, expiresAt) });
    const action = button(target, t('keys.revoke'), { do: 'revoke_api_key', id, ask: '1' });
    return row(name, html`${scope.join(', ')}<br>${used} ${expires}`, action);
  });
  return html`<h2>${t('keys.title')}</h2>
${rows(items, t('keys.none'))}
${!!apiKeyChoices?.scopes.length && button(target, t('keys.new'), { do: 'new_api_key' })}`;
}

function drawForm(
  { page, form: target, url }: AccountRequest,
  choices: NonNullable<ApiKeyViews['apiKeyChoices']>,
  error?: Sentence,
): Html {
  const { text, params } = page;
  const t = text.from(KEY_MESSAGES);
  const boxes = choices.scopes.map(({ scope, description }) => {
    const isTicked = params.getAll('scope')?.includes(scope) ?? choices.scopes.length === 1;
    return checkbox('scope', scope, description, isTicked);
  });
  const options = choices.lifetimes.map((seconds) => {
    const label = seconds === 0 ? t('keys.never') : lengthOfTime(text, seconds);
    return html`<option value="${seconds}"${params.get('lifetime') === `${seconds}` && ' selected'}>${label}</option>`;
  });
  const controls = html`${nameInput(t('keys.name'), params.get('name'))}
<fieldset><legend>${t('keys.scope')}</legend>${boxes}</fieldset>
<label for="lifetime">${t('keys.lifetime')}</label>
<select id="lifetime" name="lifetime">${options}</select>
${mainButton(t('keys.create'))}`;
  return html`${alert(error)}${form(target, controls, { do: 'create_api_key' })}
${links({ href: url, text: text.from(MESSAGES)('common.cancel') })}`;
}
