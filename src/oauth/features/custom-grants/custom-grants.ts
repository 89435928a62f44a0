import { DroverError } from '../../../errors.js';
import { is } from '../../../options.js';
import type { Awaitable } from '../../../promises.js';
import type { KnownClient } from '../../accounts/account-records.js';
import type { GrantType } from '../../accounts/directory.js';
import { DEVICE_GRANT } from '../../accounts/directory.js';
import { OAuthError } from '../../core/oauth-error.js';
import { tableOf } from '../../core/option-rules.js';
import { isAbsent } from '../../core/scopes.js';
import { requireGrant } from '../../tokens/client-auth.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import type { Authorization } from '../../tokens/decision.js';
import type { TokenGrant } from '../../tokens/grants/token-grant.js';
import { askedIn } from '../../tokens/grants/token-grant.js';
import type { Grant } from '../../tokens/record-shapes.js';
import type { Asked } from '../../tokens/resources.js';
import type { FeatureEntry } from '../feature.js';

/**
 * Decides a token request of your own `grant_type`, from a client that has authenticated and lists
 * that grant. Return the result of an `authorize…` method, or undefined for `invalid_grant`.
 */
export type CustomGrant = (
  params: Readonly<Record<string, string | undefined>>,
  client: { readonly id: string; readonly name: string; readonly public: boolean },
  context: unknown,
) => Awaitable<Authorization | undefined>;

export interface CustomGrantOptions {
  /** Your own grants, by their `grant_type`, which is a URI. */
  customGrants?: Readonly<Record<string, CustomGrant>>;
}

const isGrantUri = is.rule(
  'a URI such as "urn:example:sms"',
  (type) => /^[a-z][\w+.-]*:[\x21-\x7e]+$/i.test(`${type}`) && type !== DEVICE_GRANT,
);

export const customGrants: FeatureEntry<CustomGrantOptions> = {
  rules: () => ({ customGrants: tableOf(isGrantUri, is.function) }),
  create({ customGrants: given }, parts) {
    if (!given) return undefined;
    const grants = Object.entries(given).map(([type, decide]) => [
      type,
      customGrant(parts, type, decide),
    ]);
    return { grants: Object.fromEntries(grants), grantNames: Object.keys(given) };
  },
};

type Parts = Pick<Tokens, 'clientAuth' | 'policy' | 'decisions' | 'issue' | 'resources' | 'jwt'>;

/** An extension grant (RFC 6749 4.5). The application's function decides only who the user is. */
function customGrant(parts: Parts, type: string, decide: CustomGrant): TokenGrant {
  return async ({ credentials, params, context }) => {
    const client = await parts.clientAuth.authenticate(credentials, context);
    requireGrant(client, type as GrantType);
    const asked = askedIn(params, parts.resources);
    // Checked first, since `decide` may spend something that the user has only one of.
    const wanted = parts.policy.askedAccess(client, asked, context);

    const fields: Record<string, string> = Object.create(null);
    for (const [name, value] of params.entries()) {
      if (name !== 'client_secret') fields[name] = value;
    }
    const caller = {
      id: client.id,
      name: client.name ?? client.id,
      public: client.public === true,
    };
    const authorization = await decide(fields, caller, context);
    if (!authorization) throw refused();

    const { grant: decided, lifetime, missesUser } = parts.decisions.of(authorization);
    // The client would take a token of its own for proof that the user has signed in.
    if (missesUser) throw refused();
    const bound = forCaller(parts, decided, client, asked);
    const grant = isAbsent(asked.scope) ? bound : parts.policy.askedPart(bound, wanted);
    const decision = { grant, lifetime };
    if (lifetime === Infinity) return parts.issue.access(decision, undefined, context);
    if (decided.user === undefined) return parts.issue.access(decision, parts.jwt, context);
    return parts.issue.forLogin(client, decision, context);
  };
}

/** The token goes to the client that asked, within that client's scope and for its `resource`. */
function forCaller(parts: Parts, grant: Grant, client: KnownClient, { resource }: Asked): Grant {
  if (grant.client !== undefined && grant.client !== client.id) {
    const message = 'customGrants: the authorization is for another client than the one that asks';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  const accounts = { client, user: undefined };
  const bound = {
    ...grant,
    client: client.id,
    clientStamp: client.stamp,
    resources: grant.resources ?? parts.resources.select(resource),
  };
  return { ...bound, ...parts.policy.narrowAccess(bound, accounts, { resource }) };
}

function refused(): OAuthError {
  return new OAuthError('invalid_grant', 'The grant was refused');
}
