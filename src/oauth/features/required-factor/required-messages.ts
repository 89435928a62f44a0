import type { Catalogue } from '../../http/pages/sentences.js';

export const REQUIRED_ENGLISH = {
  'addFactor.title': 'Add a second factor',
  'addFactor.why': 'The account {name} needs a second factor. Add one to go on.',
  'addFactor.neededTitle': 'A second factor is needed',
  'addFactor.notHere':
    'The account {name} needs a second factor, and none can be added here. Ask whoever manages your account.',
};

export const REQUIRED_MESSAGES: Catalogue<typeof REQUIRED_ENGLISH> = {
  english: REQUIRED_ENGLISH,
  load: () => import('./required-translations.js'),
};
