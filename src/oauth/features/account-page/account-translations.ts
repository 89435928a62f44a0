import type { Translations } from '../../http/pages/sentences.js';
import type { ACCOUNT_ENGLISH } from './account-messages.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof ACCOUNT_ENGLISH> = {
  'account.title': ['Ihr Konto', 'Votre compte', 'Su cuenta'],
  'account.back': ['Zurück zu {service}', 'Retour à {service}', 'Volver a {service}'],
  'account.fresh': [
    'Sie haben sich erneut angemeldet. Sie können Ihre Änderung jetzt vornehmen.',
    'Vous vous êtes reconnecté. Vous pouvez maintenant faire votre modification.',
    'Ha vuelto a iniciar sesión. Ya puede hacer el cambio.',
  ],
  'factors.title': ['Zweite Faktoren', 'Seconds facteurs', 'Segundos factores'],
  'factors.none': [
    'Sie haben keinen zweiten Faktor.',
    'Vous n’avez pas de second facteur.',
    'No tiene ningún segundo factor.',
  ],
  'factors.totp': [
    'Authenticator-App',
    'Application d’authentification',
    'Aplicación de autenticación',
  ],
  'factors.yubikey': ['YubiKey', 'YubiKey', 'YubiKey'],
  'factors.addedOn': ['Hinzugefügt am {date}', 'Ajout le {date}', 'Añadido el {date}'],
  'factors.remove': ['Entfernen', 'Supprimer', 'Eliminar'],
  'factors.removeTitle': [
    'Diesen zweiten Faktor entfernen?',
    'Supprimer ce second facteur ?',
    '¿Eliminar este segundo factor?',
  ],
  'factors.removeWarning': [
    'Sie können sich dann nicht mehr mit {name} anmelden.',
    'Vous ne pourrez plus vous connecter avec {name}.',
    'Ya no podrá iniciar sesión con {name}.',
  ],
  'factors.removed': [
    'Der zweite Faktor wurde entfernt.',
    'Le second facteur est supprimé.',
    'Se ha eliminado el segundo factor.',
  ],
  'recovery.title': ['Wiederherstellungscodes', 'Codes de récupération', 'Códigos de recuperación'],
  'recovery.left': [
    'Damit melden Sie sich an, wenn Sie Ihren zweiten Faktor verlieren. Sie haben noch {count}.',
    'Ils vous connectent si vous perdez votre second facteur. Il vous en reste {count}.',
    'Sirven para iniciar sesión si pierde su segundo factor. Códigos restantes: {count}.',
  ],
  'recovery.new': [
    'Neue Wiederherstellungscodes erstellen',
    'Obtenir de nouveaux codes de récupération',
    'Obtener nuevos códigos de recuperación',
  ],
  'recovery.needsFactor': [
    'Fügen Sie zuerst einen zweiten Faktor hinzu.',
    'Ajoutez d’abord un second facteur.',
    'Añada primero un segundo factor.',
  ],
  'recovery.replaceTitle': [
    'Wiederherstellungscodes ersetzen?',
    'Remplacer vos codes de récupération ?',
    '¿Sustituir sus códigos de recuperación?',
  ],
  'recovery.replaceWarning': [
    'Die Codes, die Sie gespeichert haben, funktionieren dann nicht mehr.',
    'Les codes que vous avez enregistrés ne fonctionneront plus.',
    'Los códigos que ha guardado dejarán de funcionar.',
  ],
  'recovery.replace': ['Codes ersetzen', 'Remplacer les codes', 'Sustituir los códigos'],
  'recovery.gone': [
    'Diese Codes können nicht noch einmal angezeigt werden. Es wurde nichts geändert.',
    'Ces codes ne peuvent plus être affichés. Rien n’a été modifié.',
    'Esos códigos no se pueden volver a mostrar. No se ha cambiado nada.',
  ],
  'browsers.title': ['Browser', 'Navigateurs', 'Navegadores'],
  'browsers.current': [
    '{name}, dieser Browser, zuletzt aktiv {time}',
    '{name}, ce navigateur, dernière activité {time}',
    '{name}, este navegador, última actividad {time}',
  ],
  'browsers.other': [
    '{name}, zuletzt aktiv {time}',
    '{name}, dernière activité {time}',
    '{name}, última actividad {time}',
  ],
  'browsers.end': ['Dort abmelden', 'Le déconnecter', 'Cerrar su sesión'],
  'browsers.endOthers': [
    'Alle anderen Browser abmelden',
    'Déconnecter tous les autres navigateurs',
    'Cerrar la sesión de los demás navegadores',
  ],
  'browsers.ended': [
    'Der Browser ist samt seinen Anwendungen abgemeldet.',
    'Le navigateur est déconnecté, avec ses applications.',
    'Se ha cerrado la sesión del navegador y de sus aplicaciones.',
  ],
  'browsers.othersEnded': [
    'Alle anderen Browser sind samt ihren Anwendungen abgemeldet.',
    'Tous les autres navigateurs sont déconnectés, avec leurs applications.',
    'Se ha cerrado la sesión de los demás navegadores y de sus aplicaciones.',
  ],
  'logins.title': [
    'Anmeldungen außerhalb dieser Browser',
    'Connexions hors de ces navigateurs',
    'Inicios de sesión fuera de estos navegadores',
  ],
  'logins.since': ['Angemeldet {time}', 'Connexion {time}', 'Sesión iniciada {time}'],
  'logins.end': ['Beenden', 'Terminer', 'Finalizar'],
  'logins.ended': [
    'Die Anmeldung wurde beendet.',
    'La connexion est terminée.',
    'Se ha finalizado el inicio de sesión.',
  ],
  'consents.title': [
    'Anwendungen, denen Sie Zugriff erlaubt haben',
    'Applications que vous avez autorisées',
    'Aplicaciones que ha autorizado',
  ],
  'consents.none': ['Es gibt keine.', 'Il n’y en a aucune.', 'No hay ninguna.'],
  'consents.withdraw': ['Widerrufen', 'Retirer', 'Retirar'],
  'consents.withdrawn': [
    'Die Anwendung hat ihren Zugriff verloren.',
    'L’application a perdu son accès.',
    'La aplicación ha perdido su acceso.',
  ],
  'account.delete': ['Konto löschen', 'Supprimer votre compte', 'Eliminar su cuenta'],
  'account.deleteTitle': ['Ihr Konto löschen?', 'Supprimer votre compte ?', '¿Eliminar su cuenta?'],
  'account.deleteWarning': [
    'Das Konto {name} wird gelöscht, und Sie werden überall abgemeldet. Das lässt sich nicht rückgängig machen.',
    'Le compte {name} sera supprimé et toutes vos sessions seront fermées. Cette action est irréversible.',
    'Se eliminará la cuenta {name} y se cerrarán todas sus sesiones. Esto no se puede deshacer.',
  ],
  'account.deletedTitle': ['Konto gelöscht', 'Compte supprimé', 'Cuenta eliminada'],
  'account.deleted': [
    'Ihr Konto wurde gelöscht.',
    'Votre compte a été supprimé.',
    'Su cuenta se ha eliminado.',
  ],
};
