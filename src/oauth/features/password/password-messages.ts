import type { Catalogue } from '../../http/pages/sentences.js';

export const PASSWORD_ENGLISH = {
  'password.username': 'Username',
  'password.label': 'Password',
  'password.signIn': 'Sign in',
  'password.signInAndAllow': 'Sign in and allow',
  'password.wrong': 'The username or password is wrong.',
  'password.usernameOrEmail': 'Username or email',
  'password.change': 'Change your password',
  'password.set': 'Set a password',
  'password.current': 'Current password',
  'password.currentWrong': 'Your current password is wrong.',
  'password.endsOthers': 'Your other browsers and your applications will be signed out.',
  'password.save': 'Save the password',
  'password.changed': 'Your password is changed.',
};

export const PASSWORD_MESSAGES: Catalogue<typeof PASSWORD_ENGLISH> = {
  english: PASSWORD_ENGLISH,
  load: () => import('./password-translations.js'),
};
