import { checkOptions, is } from '../../../options.js';
import type { FactorType, YubikeyFactor } from '../../accounts/factor.js';
import { invalidOption, matching } from '../../core/option-rules.js';
import { isHttpUrl } from '../../core/urls.js';
import type { FeatureEntry } from '../feature.js';
import type { YubicoOptions } from './yubico.js';
import { askYubico } from './yubico.js';
import { YUBIKEY_MESSAGES } from './yubikey-messages.js';
import { isFromKey, proveYubikey } from './yubikey-otp.js';
import { yubikeyMethod, yubikeySection } from './yubikey-section.js';

export interface YubikeyOptions {
  /** Checks the YubiKeys that are registered by `publicId` alone. */
  yubico?: YubicoOptions;
}

const FACTOR_RULES = {
  type: is.required(is.oneOf('yubikey')),
  publicId: is.required(matching('2 to 32 modhex letters', /^([cbdefghijklnrtuv]{2}){1,16}$/i)),
  privateId: matching('12 hex digits', /^[\da-f]{12}$/i),
  aesKey: matching('32 hex digits', /^[\da-f]{32}$/i),
};

/** YubiKeys in Yubico OTP mode. */
export const yubikey: FeatureEntry<YubikeyOptions> = {
  rules: () => ({
    yubico: is.shape({
      url: is.required(is.rule('an http or https URL', isHttpUrl)),
      clientId: is.required(is.either(is.string, is.integer(0))),
      apiKey: is.required(matching('base64', /^[A-Za-z0-9+/]+={0,2}$/)),
      timeout: is.duration,
    }),
  }),
  messages: YUBIKEY_MESSAGES,
  create: ({ yubico }, parts) => ({
    factorTypes: [yubikeyType(yubico && { ...yubico })],
    accountSections: parts.hasDirectory ? [] : [yubikeySection(parts, yubico !== undefined)],
    signInMethods: yubico && !parts.hasDirectory ? [yubikeyMethod(parts)] : [],
  }),
};

function yubikeyType(server: YubicoOptions | undefined): FactorType<YubikeyFactor> {
  function requireServer(): YubicoOptions {
    if (server) return server;
    throw invalidOption(
      'A YubiKey known by "publicId" alone needs the "yubico" option of createOAuth',
    );
  }

  return {
    type: 'yubikey',
    idOf: ({ publicId }) => publicId.toLowerCase(),
    check(owner, factor) {
      checkOptions(owner, factor, FACTOR_RULES);
      if ((factor.privateId === undefined) === (factor.aesKey === undefined)) return;
      throw invalidOption(`${owner}: give both "privateId" and "aesKey", or neither`);
    },
    checkUsable({ aesKey }) {
      if (!aesKey) requireServer();
    },
    async prove(factor, _username, otp) {
      if (!isFromKey(factor, otp)) return undefined;
      if (factor.privateId && factor.aesKey)
        return proveYubikey(factor.privateId, factor.aesKey, otp);
      return (await askYubico(requireServer(), otp)) ? 'spent' : undefined;
    },
  };
}
