import { recoveryCodesOf } from '../../accounts/second-factor.js';
import { factorId } from '../../accounts/stored-factors.js';
import { formView, inWords, type Page, render } from '../../browser/render.js';
import { type PageRequest, pathBeside } from '../../browser/site.js';
import type { SignedInUser } from '../../browser/visitors.js';
import type { AccountView } from '../../http/pages/views.js';
import { findConsents } from '../../sign-in/consents.js';
import { findLogins } from '../../tokens/logins.js';

type Extras = Partial<Pick<AccountView, 'notice' | 'error' | 'enrolment' | 'newRecoveryCodes'>>;

export async function showAccount(
  visit: PageRequest,
  visitor: SignedInUser,
  extras: Extras,
): Promise<Page> {
  const { engine, site, req } = visit;
  const { user, csrf } = visitor;
  const logins = await findLogins(engine, user, req);
  const named = logins.map(async ({ id, client, createdAt }) => {
    const holder =
      client === undefined ? undefined : await engine.registry.findTokenClient(client, req);
    return { id, name: holder?.name ?? client ?? site.name, createdAt };
  });

  return render(site, 'account', {
    ...formView(visit, { csrf }, extras.error),
    username: user.username,
    notice: extras.notice,
    factors: (user.factors ?? []).map((factor) => ({ id: factorId(factor), type: factor.type })),
    addable: addableFactors(visit),
    recoveryCodesLeft: recoveryCodesOf(engine, user).length,
    newRecoveryCodes: extras.newRecoveryCodes,
    enrolment: extras.enrolment,
    logins: await Promise.all(named),
    consents: await consentsOf(visit, visitor),
    logoutUrl: pathBeside(visit, '/logout'),
    homeUrl: site.homeUrl,
  });
}

/** A directory cannot be written to, and only a validation server can check a key by touch. */
export function addableFactors({ engine }: PageRequest): AccountView['addable'] {
  if (engine.hasOwnDirectory) return [];
  return engine.yubico ? ['totp', 'yubikey'] : ['totp'];
}

/** One row for each client, whatever the resources. */
async function consentsOf({ engine, site, req }: PageRequest, { user }: SignedInUser) {
  const rows = new Map<string, AccountView['consents'][number]>();
  for (const consent of await findConsents(engine, user)) {
    const client = await engine.registry.findTokenClient(`${consent.client}`, req);
    if (!client || client.stamp !== consent.clientStamp) continue;
    const { id, name = id } = client;
    const all = [...(rows.get(id)?.permissions ?? []), ...inWords(site, consent)];
    const permissions = [...new Map(all.map((item) => [item.scope, item])).values()];
    rows.set(id, { id, name, permissions });
  }
  return [...rows.values()];
}
