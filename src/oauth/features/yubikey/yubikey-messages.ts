import type { Catalogue } from '../../http/pages/sentences.js';

export const YUBIKEY_ENGLISH = {
  'yubikey.touch': 'To add a YubiKey, click here and touch it',
  'yubikey.add': 'Add the YubiKey',
  'yubikey.malformed': 'That is not what a YubiKey types.',
  'yubikey.name': 'A name for a new YubiKey, if you like',
};

export const YUBIKEY_MESSAGES: Catalogue<typeof YUBIKEY_ENGLISH> = {
  english: YUBIKEY_ENGLISH,
  load: () => import('./yubikey-translations.js'),
};
