import type { FactorType, TotpFactor } from '../../accounts/factor.js';
import type { FeatureEntry } from '../feature.js';
import { checkTotp, proveTotp, totpId } from './totp-codes.js';
import { TOTP_MESSAGES } from './totp-messages.js';
import { totpMethod } from './totp-method.js';
import { totpSection } from './totp-section.js';

const TOTP: FactorType<TotpFactor> = {
  type: 'totp',
  check: checkTotp,
  idOf: totpId,
  prove: proveTotp,
};

/** Authenticator apps (RFC 6238). */
export const totp: FeatureEntry<unknown> = {
  messages: TOTP_MESSAGES,
  create: (_options, parts) => ({
    factorTypes: [TOTP],
    // A directory cannot be written to.
    accountSections: parts.hasDirectory ? [] : [totpSection(parts)],
    signInMethods: parts.hasDirectory ? [] : [totpMethod(parts)],
  }),
};
