import type { KnownUser } from '../accounts/account-records.js';
import { isSameUser } from '../accounts/user-ref.js';
import { Lists } from '../core/lists.js';
import { hostOf } from '../core/redirect-uris.js';
import { scopeSetOf } from '../core/scopes.js';
import type { Core } from '../core/settings.js';
import { userKey } from '../core/storage.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { Access, Grant } from '../tokens/record-shapes.js';
import type { Question } from './sign-in-request.js';

/** All that a user has allowed one client at one set of resources. */
export type Consent = Pick<
  Grant,
  keyof Access | 'client' | 'clientStamp' | 'userStamp' | 'userSubject'
> & {
  /** A client that registered itself is known to the user only by the host that the page showed. */
  readonly host?: string;
};

type ConsentParts = Pick<Core & Tokens, 'storage' | 'separator' | 'emit' | 'logins'>;

/** Past this, the oldest is forgotten, and its client has to ask again. */
const MAX_CONSENTS_PER_USER = 500;

/** The consent that agreeing to this grant amounts to. */
export function consentIn(grant: Grant, { client, redirectUri }: Question): Consent {
  return client.selfRegistered && redirectUri ? { ...grant, host: hostOf(redirectUri) } : grant;
}

/** A consent names the user's stamp, so that it never passes to a new account of the same name. */
export class Consents {
  readonly #parts: ConsentParts;
  readonly #lists: Lists<Consent>;

  constructor(parts: ConsentParts) {
    this.#parts = parts;
    this.#lists = new Lists(parts.storage.store, 'consents');
  }

  async find(user: KnownUser): Promise<Consent[]> {
    const consents = await this.#lists.read(this.#keyOf(user.username));
    return consents.filter((consent) => isSameUser(consent, user));
  }

  async has(user: KnownUser, wanted: Consent): Promise<boolean> {
    return (await this.find(user)).some((consent) => this.#covers(consent, wanted));
  }

  remember(user: KnownUser, wanted: Consent): Promise<void> {
    const { client, clientStamp, userStamp, userSubject, resources, host } = wanted;
    return this.#lists.change(this.#keyOf(user.username), (stored) => {
      const consents = stored.filter((consent) => isSameUser(consent, user));
      if (consents.some((consent) => this.#covers(consent, wanted))) return stored;

      const earlier = consents.find(
        (consent) => isForClient(consent, wanted) && `${consent.resources}` === `${resources}`,
      );
      const scope = scopeSetOf(wanted.scope, this.#parts.separator).union(earlier?.scope ?? '');
      const wider: Consent = {
        client,
        clientStamp,
        userStamp,
        userSubject,
        resources,
        host,
        scope: scope.toString(),
        protocolScope: union(earlier?.protocolScope, wanted.protocolScope),
        claimScope: union(earlier?.claimScope, wanted.claimScope),
      };
      const others = consents.filter((consent) => consent !== earlier);
      return [...others, wider].slice(-MAX_CONSENTS_PER_USER);
    });
  }

  /** The client loses the user's logins too, and has to ask again. */
  async withdraw(username: string, client: string, context: unknown): Promise<void> {
    await this.#lists.change(this.#keyOf(username), (consents) =>
      consents.filter((consent) => consent.client !== client),
    );
    await this.#parts.logins.end(username, (login) => login.client === client, context);
    this.#parts.emit('consent_withdrawn', { user: username, client }, context);
  }

  forget(username: string): Promise<void> {
    return this.#lists.remove(this.#keyOf(username));
  }

  #covers(consent: Consent, wanted: Consent): boolean {
    const { separator } = this.#parts;
    return (
      isForClient(consent, wanted) &&
      // A token for no resource is not a narrower one: it opens other routes.
      (consent.resources === undefined) === (wanted.resources === undefined) &&
      includesAll(consent.resources, wanted.resources) &&
      includesAll(consent.protocolScope, wanted.protocolScope) &&
      includesAll(consent.claimScope, wanted.claimScope) &&
      scopeSetOf(wanted.scope, separator).isSubsetOf(scopeSetOf(consent.scope, separator))
    );
  }

  #keyOf(username: string): string {
    return userKey(this.#parts.storage, username);
  }
}

function isForClient(consent: Consent, wanted: Consent): boolean {
  const isSame = consent.client === wanted.client && consent.clientStamp === wanted.clientStamp;
  return isSame && consent.host === wanted.host;
}

function includesAll(given: readonly string[] = [], wanted: readonly string[] = []): boolean {
  return wanted.every((item) => given.includes(item));
}

function union(first: readonly string[] = [], second: readonly string[] = []) {
  return first.length + second.length > 0 ? [...new Set([...first, ...second])] : undefined;
}
