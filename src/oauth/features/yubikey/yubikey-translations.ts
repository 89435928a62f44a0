import type { Translations } from '../../http/pages/sentences.js';
import type { YUBIKEY_ENGLISH } from './yubikey-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof YUBIKEY_ENGLISH> = {
  'yubikey.touch': [
    'Um einen YubiKey hinzuzufügen, klicken Sie hier und berühren Sie ihn',
    'Pour ajouter une YubiKey, cliquez ici et touchez-la',
    'Para añadir una YubiKey, haga clic aquí y tóquela',
  ],
  'yubikey.add': ['YubiKey hinzufügen', 'Ajouter la YubiKey', 'Añadir la YubiKey'],
  'yubikey.malformed': [
    'Das ist keine Eingabe eines YubiKeys.',
    'Ce n’est pas ce que saisit une YubiKey.',
    'Eso no es lo que escribe una YubiKey.',
  ],
  'yubikey.name': [
    'Ein Name für einen neuen YubiKey (optional)',
    'Un nom pour une nouvelle YubiKey, si vous le souhaitez',
    'Un nombre para una nueva YubiKey, si lo desea',
  ],
};
