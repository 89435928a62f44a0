import type { Catalogue } from '../../http/pages/sentences.js';

export const TOTP_ENGLISH = {
  'totp.add': 'Add an authenticator app',
  'totp.scan': 'Scan this with your authenticator app.',
  'totp.qrCode': 'QR code',
  'totp.typeKey': 'On this phone, {link}, or type in this key:',
  'totp.open': 'open the app',
  'totp.code': 'The code that the app shows',
  'totp.confirm': 'Add the app',
};

export const TOTP_MESSAGES: Catalogue<typeof TOTP_ENGLISH> = {
  english: TOTP_ENGLISH,
  load: () => import('./totp-translations.js'),
};
