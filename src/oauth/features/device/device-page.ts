import type { KnownClient } from '../../accounts/account-records.js';
import type { AnyReq } from '../../core/call-context.js';
import { isOAuthError } from '../../core/oauth-error.js';
import type { Door, Goal } from '../../http/flow/flow-step.js';
import { Refused } from '../../http/flow/flow-step.js';
import { alert, form, links, mainButton } from '../../http/pages/form-parts.js';
import { html } from '../../http/pages/html.js';
import { messagePage } from '../../http/pages/message-page.js';
import { MESSAGES } from '../../http/pages/messages.js';
import type { Answer, Page, PageRequest } from '../../http/pages/page.js';
import { FORM_ID_FIELD, formView, unlessThrottled } from '../../http/pages/page.js';
import type { Sentence } from '../../http/pages/sentences.js';
import type { Params } from '../../http/params.js';
import { promptsOf } from '../../sign-in/sign-in-request.js';
import type { ServerParts } from '../feature.js';
import type { DeviceRecord, FoundDevice } from './device-code.js';
import { DEVICE_LIFETIME, type DeviceCodes, isPending } from './device-code.js';
import { DEVICE_MESSAGES } from './device-messages.js';
import type { DeviceView } from './device-view.js';

type Parts = Pick<ServerParts, 'registry' | 'logins' | 'browsers'>;

/** The page on which a user approves a device (RFC 8628 3.3). */
export function deviceDoor(codes: DeviceCodes, { registry, logins, browsers }: Parts): Door {
  async function read(
    page: PageRequest,
    query: Params,
    isResumed: boolean,
  ): Promise<Goal | Answer> {
    const { req, params } = page;
    const typed = query.get('user_code');
    if (typed === undefined || isEmbedded(req)) return askForCode(page, typed);

    const retry = async (error: Sentence) => askForCode(page, typed, error);
    const wrong = () => retry(page.text.from(DEVICE_MESSAGES)('device.wrong'));
    const found = await unlessThrottled(page, () => codes.findTyped(typed, req.ip), retry);
    if (found === undefined) return wrong();
    if (!('record' in found)) return found;

    const { record } = found;
    if (record.verdict !== undefined) {
      const browser = await browsers.find(req);
      const formId = params.get(FORM_ID_FIELD);
      // The first of two clicks has signed in, and the browser has dropped the reply with the cookie.
      if (
        formId !== undefined &&
        !browser?.session &&
        browser?.record?.current?.formId === formId
      ) {
        return {
          request: { query: new URLSearchParams(query.pick(['user_code'])) },
          fulfil: async (_flow, { user }) => showOutcome(page, record, user.username),
          refuse: async () => showOutcome(page, record, undefined),
        };
      }
      const user = (await typedUser(page)) ?? browser?.session?.user;
      // Someone who has only typed the code may have mistyped another's.
      const isAnswer = isResumed || params.has('allow', 'deny', 'username');
      return isAnswer || (user && user === record.grant.user)
        ? showOutcome(page, record, user)
        : wrong();
    }
    const client = isPending(record) && (await registry.findClient(`${record.grant.client}`, req));
    if (!client || client.stamp !== record.grant.clientStamp) return wrong();
    return goalFor(page, query, found, client);
  }

  async function typedUser({ params, req }: PageRequest): Promise<string | undefined> {
    const name = params.get('username');
    return name && ((await registry.findTyped(name, req))?.username ?? name);
  }

  function goalFor(
    page: PageRequest,
    query: Params,
    found: FoundDevice,
    client: KnownClient,
  ): Goal {
    const { hash, userCode, record } = found;
    const { grant: access, askedScope } = record;
    // A request for no scope at all must not read as one for the whole scope.
    const asked = { scope: askedScope === '' ? [] : askedScope, resource: access.resources };
    // Never silent, even for a trusted client: the code may come from a stranger's link (RFC 8628 5.4).
    const question = { client, asked, access, userCode };
    const carried = new URLSearchParams([['user_code', userCode], ...query.pick(['prompt'])]);

    return {
      request: { question, prompts: promptsOf(query.get('prompt')), query: carried },

      async fulfil(flow, { user }) {
        const given = flow.grant(question);
        // The device is not part of the browser's session, so signing out there leaves it alone.
        const signIn = given.signIn && { ...given.signIn, session: undefined };
        const grant = await logins.inFamily({ ...given, signIn }, DEVICE_LIFETIME);
        await flow.confirm(question, grant, grant.family);
        const decided = await codes.decide(hash, { grant, verdict: 'approved' });
        if (decided?.grant.family !== grant.family) await logins.revokeFamily(grant);
        return showOutcome(page, decided, user.username);
      },

      async refuse(error) {
        const lacksScope = isOAuthError(error, 'invalid_scope') ? 'lacksScope' : undefined;
        const denial = error instanceof Refused ? error.refusal : lacksScope;
        if (denial === undefined) throw error;
        return showOutcome(
          page,
          await codes.decide(hash, { verdict: 'denied', denial }),
          undefined,
        );
      },
    };
  }

  return { name: 'device', read };
}

/** Images on another site must not be able to use up this address's wrong guesses. */
function isEmbedded(req: AnyReq): boolean {
  if (req.method === 'POST' || req.header('sec-fetch-site') === 'same-origin') return false;
  return (req.header('sec-fetch-dest') ?? 'document') !== 'document';
}

/** Says what has become of the request, which may not be what this form asked for. */
function showOutcome(
  page: PageRequest,
  record: DeviceRecord | undefined,
  user: string | undefined,
): Page {
  const t = page.text.from(DEVICE_MESSAGES);
  const { params } = page;
  const notConnected = (message: Sentence, isError: boolean) =>
    messagePage(page, { title: t('device.notConnected'), message, isError });

  if (record?.verdict === undefined) return notConnected(t('device.wrong'), true);
  if (record.verdict === 'denied') {
    const { denial = 'denied' } = record;
    const isLate =
      denial === 'denied' && params.has('allow', 'username', 'otp') && !params.has('deny');
    return notConnected(
      t(isLate ? 'device.alreadyDenied' : `device.${denial}`),
      isLate || denial !== 'denied',
    );
  }
  const title = t('device.connected');
  if (user !== undefined && user !== record.grant.user) {
    return messagePage(page, {
      title: t('device.title'),
      message: t('device.otherAccount'),
      isError: true,
    });
  }
  return messagePage(page, {
    title,
    message: t(params.has('deny') ? 'device.alreadyApproved' : 'device.goBack'),
  });
}

function askForCode(page: PageRequest, userCode: string | undefined, error?: Sentence): Page {
  const t = page.text.from(DEVICE_MESSAGES);
  const common = page.text.from(MESSAGES);
  const view: DeviceView = {
    ...formView(page, {}, error),
    userCode,
    cancelUrl: page.settings.homeUrl,
  };
  const controls = html`<label for="user_code">${t('device.label')}</label>
<input id="user_code" name="user_code" value="${userCode}" required autofocus
  autocomplete="off" autocapitalize="characters" spellcheck="false">
${mainButton(common('common.continue'))}`;
  const body = html`<p>${t('device.ask')}</p>
${alert(error)}${form(view, controls)}
${links({ href: view.cancelUrl, text: common('common.cancel') })}`;
  return { name: 'device', view, title: t('device.title'), body };
}
