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
  'password.usernameOrEmail': [
    'Benutzername oder E-Mail',
    'Nom d’utilisateur ou e-mail',
    'Nombre de usuario o correo',
  ],
  'password.change': ['Passwort ändern', 'Changer de mot de passe', 'Cambiar la contraseña'],
  'password.set': ['Passwort festlegen', 'Définir un mot de passe', 'Establecer una contraseña'],
  'password.current': ['Aktuelles Passwort', 'Mot de passe actuel', 'Contraseña actual'],
  'password.currentWrong': [
    'Ihr aktuelles Passwort ist falsch.',
    'Votre mot de passe actuel est incorrect.',
    'Su contraseña actual es incorrecta.',
  ],
  'password.endsOthers': [
    'Ihre anderen Browser und Ihre Anwendungen werden abgemeldet.',
    'Vos autres navigateurs et vos applications seront déconnectés.',
    'Se cerrará la sesión en sus otros navegadores y en sus aplicaciones.',
  ],
  'password.save': ['Passwort speichern', 'Enregistrer le mot de passe', 'Guardar la contraseña'],
  'password.changed': [
    'Ihr Passwort wurde geändert.',
    'Votre mot de passe a été changé.',
    'Su contraseña se ha cambiado.',
  ],
};
