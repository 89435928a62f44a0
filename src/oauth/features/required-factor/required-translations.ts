import type { Translations } from '../../http/pages/sentences.js';
import type { REQUIRED_ENGLISH } from './required-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof REQUIRED_ENGLISH> = {
  'addFactor.title': [
    'Zweiten Faktor hinzufügen',
    'Ajouter un second facteur',
    'Añadir un segundo factor',
  ],
  'addFactor.why': [
    'Das Konto {name} braucht einen zweiten Faktor. Fügen Sie einen hinzu, um fortzufahren.',
    'Le compte {name} nécessite un second facteur. Ajoutez-en un pour continuer.',
    'La cuenta {name} necesita un segundo factor. Añada uno para continuar.',
  ],
  'addFactor.neededTitle': [
    'Ein zweiter Faktor ist nötig',
    'Un second facteur est nécessaire',
    'Se necesita un segundo factor',
  ],
  'addFactor.notHere': [
    'Das Konto {name} braucht einen zweiten Faktor, der hier nicht hinzugefügt werden kann. Wenden Sie sich an die Person, die Ihr Konto verwaltet.',
    'Le compte {name} nécessite un second facteur, qui ne peut pas être ajouté ici. Adressez-vous à la personne qui gère votre compte.',
    'La cuenta {name} necesita un segundo factor, y aquí no se puede añadir. Consulte a quien administra su cuenta.',
  ],
};
