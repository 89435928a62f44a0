import type { Translations } from '../../http/pages/sentences.js';
import type { KEY_ENGLISH } from './key-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof KEY_ENGLISH> = {
  'keys.title': ['API-Schlüssel', 'Clés d’API', 'Claves de API'],
  'keys.none': [
    'Sie haben keinen API-Schlüssel.',
    'Vous n’avez pas de clé d’API.',
    'No tiene ninguna clave de API.',
  ],
  'keys.used': ['Zuletzt verwendet {time}.', 'Dernière utilisation {time}.', 'Último uso {time}.'],
  'keys.unused': ['Nie verwendet.', 'Jamais utilisée.', 'Nunca se ha usado.'],
  'keys.expires': ['Läuft am {date} ab.', 'Expire le {date}.', 'Caduca el {date}.'],
  'keys.new': ['API-Schlüssel erstellen', 'Créer une clé d’API', 'Crear una clave de API'],
  'keys.name': ['Wofür ist er?', 'À quoi sert-elle ?', '¿Para qué es?'],
  'keys.scope': ['Was darf er?', 'Que peut-elle faire ?', '¿Qué puede hacer?'],
  'keys.lifetime': [
    'Wie lange soll er gelten?',
    'Combien de temps peut-elle durer ?',
    '¿Cuánto puede durar?',
  ],
  'keys.never': ['Bis er widerrufen wird', 'Jusqu’à sa révocation', 'Hasta que se revoque'],
  'keys.create': ['Schlüssel erstellen', 'Créer la clé', 'Crear la clave'],
  'keys.made': ['Ihr neuer API-Schlüssel', 'Votre nouvelle clé d’API', 'Su nueva clave de API'],
  'keys.copy': [
    'Kopieren Sie ihn jetzt und halten Sie ihn geheim: Er wird nicht noch einmal angezeigt.',
    'Copiez-la maintenant et gardez-la secrète : elle ne sera plus affichée.',
    'Cópiela ahora y manténgala en secreto: no se volverá a mostrar.',
  ],
  'keys.gone': [
    'Dieser Schlüssel kann nicht noch einmal angezeigt werden. Es wurde nichts geändert.',
    'Cette clé ne peut plus être affichée. Rien n’a été modifié.',
    'Esa clave no se puede volver a mostrar. No se ha cambiado nada.',
  ],
  'keys.needsName': [
    'Geben Sie dem Schlüssel einen Namen.',
    'Donnez un nom à la clé.',
    'Ponga un nombre a la clave.',
  ],
  'keys.needsScope': [
    'Wählen Sie mindestens eine Berechtigung für den Schlüssel.',
    'Choisissez au moins une action permise à la clé.',
    'Elija al menos una cosa que la clave pueda hacer.',
  ],
  'keys.tooWide': [
    'Ein Schlüssel darf nicht mehr als Sie selbst.',
    'Une clé ne peut pas faire plus que vous.',
    'Una clave no puede hacer más que usted.',
  ],
  'keys.tooLong': [
    'So lange kann ein Schlüssel nicht gelten.',
    'Une clé ne peut pas durer aussi longtemps.',
    'Una clave no puede durar tanto.',
  ],
  'keys.tooMany': [
    'Sie können höchstens {count} Schlüssel haben. Widerrufen Sie zuerst einen.',
    'Vous pouvez avoir au plus {count} clés. Révoquez-en une d’abord.',
    'Puede tener {count} claves como máximo. Revoque una primero.',
  ],
  'keys.revoke': ['Widerrufen', 'Révoquer', 'Revocar'],
  'keys.revokeTitle': [
    'Diesen API-Schlüssel widerrufen?',
    'Révoquer cette clé d’API ?',
    '¿Revocar esta clave de API?',
  ],
  'keys.revokeWarning': [
    'Alles, was {name} verwendet, funktioniert dann nicht mehr.',
    'Tout ce qui utilise {name} cessera de fonctionner.',
    'Todo lo que use {name} dejará de funcionar.',
  ],
  'keys.revoked': [
    'Der API-Schlüssel wurde widerrufen.',
    'La clé d’API est révoquée.',
    'Se ha revocado la clave de API.',
  ],
};
