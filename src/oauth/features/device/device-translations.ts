import type { Translations } from '../../http/pages/sentences.js';
import type { DEVICE_ENGLISH } from './device-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof DEVICE_ENGLISH> = {
  'device.title': ['Gerät verbinden', 'Connecter un appareil', 'Conectar un dispositivo'],
  'device.ask': [
    'Geben Sie den Code ein, den Ihr Gerät anzeigt.',
    'Saisissez le code affiché par votre appareil.',
    'Introduzca el código que muestra su dispositivo.',
  ],
  'device.label': ['Code', 'Code', 'Código'],
  'device.wrong': [
    'Dieser Code ist falsch, abgelaufen oder wurde bereits verwendet.',
    'Ce code est incorrect, a expiré ou a déjà été utilisé.',
    'Ese código es incorrecto, ha caducado o ya se ha usado.',
  ],
  'device.connected': ['Gerät verbunden', 'Appareil connecté', 'Dispositivo conectado'],
  'device.goBack': [
    'Sie können jetzt zu Ihrem Gerät zurückkehren.',
    'Vous pouvez retourner à votre appareil.',
    'Ya puede volver a su dispositivo.',
  ],
  'device.alreadyApproved': [
    'Das Gerät war bereits bestätigt und hat daher Zugriff.',
    'L’appareil avait déjà été approuvé, il a donc accès.',
    'El dispositivo ya se había aprobado, así que tiene acceso.',
  ],
  'device.otherAccount': [
    'Dieser Code wurde bereits verwendet, und das Gerät ist mit einem anderen Konto verbunden.',
    'Ce code a déjà été utilisé, et l’appareil est connecté à un autre compte.',
    'Este código ya se ha usado y el dispositivo está conectado a otra cuenta.',
  ],
  'device.notConnected': [
    'Gerät nicht verbunden',
    'Appareil non connecté',
    'Dispositivo no conectado',
  ],
  'device.denied': [
    'Das Gerät hat keinen Zugriff erhalten.',
    'L’appareil n’a reçu aucun accès.',
    'No se ha dado acceso al dispositivo.',
  ],
  'device.alreadyDenied': [
    'Dieser Code wurde bereits verwendet, und das Gerät hat keinen Zugriff erhalten.',
    'Ce code a déjà été utilisé, et l’appareil n’a reçu aucun accès.',
    'Este código ya se ha usado y no se ha dado acceso al dispositivo.',
  ],
  'device.tooManyCodes': [
    'Wegen zu vieler falscher Codes hat das Gerät keinen Zugriff erhalten.',
    'Il y a eu trop de codes incorrects, l’appareil n’a donc reçu aucun accès.',
    'Hubo demasiados códigos incorrectos, así que no se ha dado acceso al dispositivo.',
  ],
  'device.lacksScope': [
    'Ihr Konto hat den Zugriff nicht, den das Gerät verlangt. Es hat daher keinen erhalten.',
    'Votre compte n’a pas l’accès que demande l’appareil, qui n’en a donc reçu aucun.',
    'Su cuenta no tiene el acceso que solicita el dispositivo, así que no se le ha dado ninguno.',
  ],
};
