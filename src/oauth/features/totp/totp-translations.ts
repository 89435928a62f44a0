import type { Translations } from '../../http/pages/sentences.js';
import type { TOTP_ENGLISH } from './totp-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof TOTP_ENGLISH> = {
  'totp.add': [
    'Authenticator-App hinzufügen',
    'Ajouter une application d’authentification',
    'Añadir una aplicación de autenticación',
  ],
  'totp.scan': [
    'Scannen Sie dies mit Ihrer Authenticator-App.',
    'Scannez ceci avec votre application d’authentification.',
    'Escanee esto con su aplicación de autenticación.',
  ],
  'totp.qrCode': ['QR-Code', 'Code QR', 'Código QR'],
  'totp.typeKey': [
    'Auf diesem Telefon können Sie {link} oder diesen Schlüssel eingeben:',
    'Sur ce téléphone, {link} ou saisissez cette clé :',
    'En este teléfono, {link} o escriba esta clave:',
  ],
  'totp.open': ['die App öffnen', 'ouvrez l’application', 'abra la aplicación'],
  'totp.code': [
    'Der Code, den die App anzeigt',
    'Le code affiché par l’application',
    'El código que muestra la aplicación',
  ],
  'totp.confirm': ['App hinzufügen', 'Ajouter l’application', 'Añadir la aplicación'],
};
