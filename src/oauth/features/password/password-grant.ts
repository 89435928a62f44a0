import type { KnownClient } from '../../accounts/account-records.js';
import { wrongOtp } from '../../accounts/otp-check.js';
import { refTo } from '../../accounts/user-ref.js';
import { OAuthError, required } from '../../core/oauth-error.js';
import type { Proof } from '../../sign-in/proof.js';
import { withSecondFactor } from '../../sign-in/proof.js';
import type { ClientCredentials } from '../../tokens/client-auth.js';
import { invalidClient, requireGrant } from '../../tokens/client-auth.js';
import type { CodeRequest } from '../../tokens/code-request.js';
import { bindCode, findRedirect } from '../../tokens/code-request.js';
import type { Tokens } from '../../tokens/create-tokens.js';
import type { Authorization, Decision } from '../../tokens/decision.js';
import type { TokenGrant } from '../../tokens/grants/token-grant.js';
import { askedIn } from '../../tokens/grants/token-grant.js';
import { secondsOf } from '../../tokens/lifetimes.js';
import type { Grant } from '../../tokens/record-shapes.js';
import type { Asked } from '../../tokens/resources.js';
import type { Method } from '../../tokens/token-methods.js';
import type { ServerParts } from '../feature.js';

// RFC 6749 4.3, with a second factor in the `otp` parameter.

/** How a user shows who they are. */
export interface UserCredentials {
  username: string;
  password: string;
  /** Needed if the user has a second factor. A recovery code will do too. */
  otp?: string;
  source?: string;
}

export interface PasswordRequest extends ClientCredentials, UserCredentials, Asked {}

/** The methods of the engine that take a password. */
export interface PasswordMethods {
  /** Checks the client, the password and, if the user has one, the second factor. */
  authorizePassword: Method<PasswordRequest, Authorization>;
  /** Checks an authorization request and its user's login, for `issueCode`. */
  authorizeCodeRequest: Method<CodeRequest & UserCredentials, Authorization>;
}

type Parts = Tokens &
  Pick<
    ServerParts,
    'issuer' | 'emit' | 'registry' | 'subjects' | 'passwords' | 'otps' | 'factors' | 'requirements'
  >;

export const WRONG_PASSWORD = 'The username or password is wrong';

export function passwordGrant(parts: Parts): TokenGrant {
  return async ({ credentials, params, context }) => {
    const request = {
      ...credentials,
      ...askedIn(params, parts.resources),
      username: params.get('username') ?? '',
      password: params.get('password') ?? '',
      otp: params.get('otp'),
    };
    return parts.issue.access(await authorizePassword(parts, request, context), parts.jwt, context);
  };
}

export function passwordMethods(parts: Parts): PasswordMethods {
  const { decisions, policy } = parts;
  return {
    authorizePassword: async (request, context) =>
      decisions.toAuthorization(await authorizePassword(parts, request, context)),

    async authorizeCodeRequest(request, context) {
      const target = await findRedirect(parts, request, context);
      const binding = bindCode(target, request);
      // Throws for a scope that no user could grant, before a password is hashed.
      policy.askedAccess(target.client, request, context);
      const grant = await signInAtOnce(parts, target.client, request, context);
      return decisions.toAuthorization({ grant, binding });
    },
  };
}

async function authorizePassword(
  parts: Parts,
  request: PasswordRequest,
  context: unknown,
): Promise<Decision> {
  const client = await parts.clientAuth.authenticateAny(request, context);
  if (client) requireGrant(client, 'password');
  else if (!parts.takesNoClient) throw invalidClient();

  const grant = await signInAtOnce(parts, client, request, context);
  return { grant, lifetime: await secondsOf(parts.expiry.password, grant, context) };
}

/** For a request that brings every factor at once. It meets the same requirements as the pages. */
async function signInAtOnce(
  parts: Parts,
  client: KnownClient | undefined,
  request: UserCredentials & Asked,
  context: unknown,
): Promise<Grant> {
  const { passwords, policy, requirements, otps, factors } = parts;
  const name = required('username', request.username);
  const asker = { client: client?.id, source: request.source };
  const user = await passwords.identify(
    name,
    required('password', request.password),
    asker,
    context,
  );
  if (!user) throw new OAuthError('invalid_grant', WRONG_PASSWORD);
  // The scope comes first, so that a request which must fail does not spend an OTP.
  const grant = policy.makeGrant({ client, user }, request, context);

  let proof: Proof = { ...refTo(user), amr: ['pwd'] };
  let unmet = await requirements.firstUnmet({ user, proof }, {}, context);
  if (unmet === requirements.secondFactor && request.otp) {
    if (!(await otps.passes(user, request.otp, asker, context))) throw wrongOtp();
    proof = withSecondFactor(proof, ['otp'], factors.idsOf(user));
    unmet = await requirements.firstUnmet({ user, proof }, {}, context);
  }
  if (unmet) throw unmet.refusal();
  parts.emit('sign_in', { ...asker, user: user.username }, context);
  return parts.subjects.areOn ? { ...grant, signIn: { time: Date.now(), amr: proof.amr } } : grant;
}
