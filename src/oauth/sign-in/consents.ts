import type { KnownClient, KnownUser } from '../accounts/account-records.js';
import { hostOf } from '../core/redirect-uris.js';
import { scopeSetOf } from '../core/scopes.js';
import { changeUserList, readUserList, userKey } from '../core/user-lists.js';
import type { Engine } from '../engine/engine.js';
import { endLogins } from '../tokens/logins.js';
import type { Approval, Grant } from '../tokens/record-shapes.js';

/** All that a user has allowed one client at one set of resources. */
export type Consent = Pick<
  Grant,
  'client' | 'clientStamp' | 'userStamp' | 'scope' | 'protocolScope' | 'resources'
> & {
  /** A client that registered itself is known to the user only by the host that the page showed. */
  readonly host?: string;
};

const KIND = 'consents';
/** Past this, the oldest is forgotten, and its client has to ask again. */
const MAX_CONSENTS_PER_USER = 500;

/** A consent names the user's stamp, so that it never passes to a new account of the same name. */
export async function findConsents(engine: Engine, user: KnownUser): Promise<Consent[]> {
  const consents = await readUserList<Consent>(engine, KIND, user.username);
  return consents.filter(({ userStamp }) => userStamp === user.stamp);
}

/** The consent that an approval amounts to. */
export function consentIn(approval: Approval, { selfRegistered }: KnownClient): Consent {
  if (!selfRegistered || !('binding' in approval)) return approval.grant;
  return { ...approval.grant, host: hostOf(approval.binding.redirectUri) };
}

export async function hasConsented(engine: Engine, user: KnownUser, wanted: Consent) {
  return (await findConsents(engine, user)).some((consent) => covers(engine, consent, wanted));
}

export async function rememberConsent(engine: Engine, username: string, wanted: Consent) {
  const { client, clientStamp, userStamp, resources, host } = wanted;
  await changeUserList<Consent>(engine, KIND, username, (stored) => {
    const consents = stored.filter((consent) => consent.userStamp === userStamp);
    if (consents.some((consent) => covers(engine, consent, wanted))) return stored;

    const earlier = consents.find(
      (consent) => isForClient(consent, wanted) && `${consent.resources}` === `${resources}`,
    );
    const scope = scopeSetOf(wanted.scope, engine.separator).union(earlier?.scope ?? '');
    const protocol = new Set([...(earlier?.protocolScope ?? []), ...(wanted.protocolScope ?? [])]);
    const wider = { scope: scope.toString(), protocolScope: [...protocol], resources, host };
    const others = consents.filter((consent) => consent !== earlier);
    return [...others, { client, clientStamp, userStamp, ...wider }].slice(-MAX_CONSENTS_PER_USER);
  });
}

/** The client loses the user's logins too, and has to ask again. */
export async function withdrawConsent(
  engine: Engine,
  username: string,
  client: string,
  context: unknown,
): Promise<void> {
  await changeUserList<Consent>(engine, KIND, username, (consents) =>
    consents.filter((consent) => consent.client !== client),
  );
  await endLogins(engine, username, (login) => login.client === client, context);
  engine.emit('consent_withdrawn', { user: username, client }, context);
}

export async function forgetConsents(engine: Engine, username: string): Promise<void> {
  await engine.store.delete(KIND, userKey(engine, username));
}

function covers({ separator }: Engine, consent: Consent, wanted: Consent): boolean {
  return (
    isForClient(consent, wanted) &&
    // A token for no resource is not a narrower one: it opens other routes.
    (consent.resources === undefined) === (wanted.resources === undefined) &&
    includesAll(consent.resources, wanted.resources) &&
    includesAll(consent.protocolScope, wanted.protocolScope) &&
    scopeSetOf(wanted.scope, separator).isSubsetOf(scopeSetOf(consent.scope, separator))
  );
}

function isForClient(consent: Consent, wanted: Consent): boolean {
  const isSame = consent.client === wanted.client && consent.clientStamp === wanted.clientStamp;
  return isSame && consent.host === wanted.host;
}

function includesAll(given: readonly string[] = [], wanted: readonly string[] = []): boolean {
  return wanted.every((item) => given.includes(item));
}
