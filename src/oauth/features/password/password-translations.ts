import type { Translations } from '../../http/pages/sentences.js';
import type { PASSWORD_ENGLISH } from './password-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof PASSWORD_ENGLISH> = {
  'password.username': ['Benutzername', 'Nom d’utilisateur', 'Nombre de usuario'],
  'password.label': ['Passwort', 'Mot de passe', 'Contraseña'],
  'password.signIn': ['Anmelden', 'Se connecter', 'Iniciar sesión'],
  'password.signInAndAllow': [
    'Anmelden und erlauben',
    'Se connecter et autoriser',
    'Iniciar sesión y permitir',
  ],
  'password.wrong': [
    'Benutzername oder Passwort ist falsch.',
    'Le nom d’utilisateur ou le mot de passe est incorrect.',
    'El nombre de usuario o la contraseña son incorrectos.',
  ],
};
