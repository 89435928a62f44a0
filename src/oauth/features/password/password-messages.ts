import type { Catalogue } from '../../http/pages/sentences.js';

export const PASSWORD_ENGLISH = {
  'password.username': 'Username',
  'password.label': 'Password',
  'password.signIn': 'Sign in',
  'password.signInAndAllow': 'Sign in and allow',
  'password.wrong': 'The username or password is wrong.',
};

export const PASSWORD_MESSAGES: Catalogue<typeof PASSWORD_ENGLISH> = {
  english: PASSWORD_ENGLISH,
  load: () => import('./password-translations.js'),
};
