import type { Catalogue } from '../../http/pages/sentences.js';

export const KEY_ENGLISH = {
  'keys.title': 'API keys',
  'keys.none': 'You have no API key.',
  'keys.used': 'Last used {time}.',
  'keys.unused': 'Never used.',
  'keys.expires': 'Expires on {date}.',
  'keys.new': 'Make an API key',
  'keys.name': 'What is it for?',
  'keys.scope': 'What may it do?',
  'keys.lifetime': 'How long may it last?',
  'keys.never': 'Until it is revoked',
  'keys.create': 'Make the key',
  'keys.made': 'Your new API key',
  'keys.copy': 'Copy it now and keep it secret: it is not shown again.',
  'keys.gone': 'That key cannot be shown again. Nothing was changed.',
  'keys.needsName': 'Give the key a name.',
  'keys.needsScope': 'Choose at least one thing that the key may do.',
  'keys.tooWide': 'A key cannot do more than you can.',
  'keys.tooLong': 'A key cannot last that long.',
  'keys.tooMany': 'You can have {count} keys at most. Revoke one first.',
  'keys.revoke': 'Revoke',
  'keys.revokeTitle': 'Revoke this API key?',
  'keys.revokeWarning': 'Whatever uses {name} will stop working.',
  'keys.revoked': 'The API key is revoked.',
};

export const KEY_MESSAGES: Catalogue<typeof KEY_ENGLISH> = {
  english: KEY_ENGLISH,
  load: () => import('./key-translations.js'),
};
