import type { ENGLISH } from './messages.js';
import type { Translations } from './sentences.js';

/** German, French and Spanish, model-translated. */
export const TRANSLATIONS: Translations<typeof ENGLISH> = {
  'common.backToAccount': ['Zurück zu Ihrem Konto', 'Retour à votre compte', 'Volver a su cuenta'],
  'common.cancel': ['Abbrechen', 'Annuler', 'Cancelar'],
  'common.continue': ['Weiter', 'Continuer', 'Continuar'],
  'common.deny': ['Ablehnen', 'Refuser', 'Denegar'],
  'common.goTo': ['Weiter zu {name}', 'Aller à {name}', 'Ir a {name}'],
  'common.signedInAs': [
    'Sie sind als {name} angemeldet.',
    'Vous êtes connecté en tant que {name}.',
    'Ha iniciado sesión como {name}.',
  ],
  'common.tryAgain': ['Erneut versuchen', 'Réessayer', 'Volver a intentarlo'],
  'signIn.title': ['Anmelden', 'Connexion', 'Iniciar sesión'],
  'signIn.again': [
    'Melden Sie sich zu Ihrer Sicherheit erneut an, um fortzufahren.',
    'Pour votre sécurité, reconnectez-vous pour continuer.',
    'Por su seguridad, vuelva a iniciar sesión para continuar.',
  ],
  'signIn.expired': [
    'Diese Anmeldung ist abgelaufen. Melden Sie sich erneut an, um fortzufahren.',
    'Cette connexion a expiré. Reconnectez-vous pour continuer.',
    'Ese inicio de sesión ha caducado. Vuelva a iniciar sesión para continuar.',
  ],
  'signIn.notSignedIn': ['Nicht angemeldet', 'Non connecté', 'Sesión no iniciada'],
  'signIn.notCompleted': [
    'Die Anmeldung wurde nicht abgeschlossen.',
    'La connexion n’a pas abouti.',
    'No se ha completado el inicio de sesión.',
  ],
  'request.continue': ['Weiter zu {name}.', 'Continuer vers {name}.', 'Continuar a {name}.'],
  'request.access': [
    '{name} bittet um diesen Zugriff auf Ihr Konto:',
    '{name} demande cet accès à votre compte :',
    '{name} solicita este acceso a su cuenta:',
  ],
  'request.accessAt': [
    '{name} bittet um diesen Zugriff auf Ihr Konto bei {resources}:',
    '{name} demande cet accès à votre compte sur {resources} :',
    '{name} solicita este acceso a su cuenta en {resources}:',
  ],
  'request.identity': [
    '{name} möchte wissen, wer Sie sind.',
    '{name} demande à savoir qui vous êtes.',
    '{name} solicita saber quién es usted.',
  ],
  'request.identityAt': [
    '{name} möchte wissen, wer Sie bei {resources} sind.',
    '{name} demande à savoir qui vous êtes sur {resources}.',
    '{name} solicita saber quién es usted en {resources}.',
  ],
  'request.sentBack': [
    'Sie werden zu {host} zurückgeleitet.',
    'Vous serez renvoyé vers {host}.',
    'Volverá a {host}.',
  ],
  'request.compareCode': [
    'Fahren Sie nur fort, wenn Sie das Gerät bei sich haben und es diesen Code anzeigt:',
    'Ne continuez que si vous avez l’appareil avec vous et qu’il affiche ce code :',
    'Continúe solo si tiene el dispositivo consigo y muestra este código:',
  ],
  'request.unverified': [
    'Diese Anwendung hat sich selbst registriert. {service} hat sie nicht geprüft. Fahren Sie nur fort, wenn Sie ihr vertrauen.',
    'Cette application s’est enregistrée elle-même. {service} ne l’a pas vérifiée : ne continuez que si vous lui faites confiance.',
    'Esta aplicación se registró por sí misma. {service} no la ha verificado, así que continúe solo si confía en ella.',
  ],
  'request.unverifiedFrom': [
    'Diese Anwendung hat sich von {host} aus selbst registriert. {service} hat sie nicht geprüft. Fahren Sie nur fort, wenn Sie ihr vertrauen.',
    'Cette application s’est enregistrée elle-même depuis {host}. {service} ne l’a pas vérifiée : ne continuez que si vous lui faites confiance.',
    'Esta aplicación se registró por sí misma desde {host}. {service} no la ha verificado, así que continúe solo si confía en ella.',
  ],
  'scope.openid': ['Wissen, wer Sie sind', 'Savoir qui vous êtes', 'Saber quién es usted'],
  'scope.profile': [
    'Ihren Namen und Ihr Profil sehen',
    'Voir votre nom et votre profil',
    'Ver su nombre y su perfil',
  ],
  'scope.email': [
    'Ihre E-Mail-Adresse sehen',
    'Voir votre adresse e-mail',
    'Ver su dirección de correo',
  ],
  'scope.address': [
    'Ihre Postanschrift sehen',
    'Voir votre adresse postale',
    'Ver su dirección postal',
  ],
  'scope.phone': [
    'Ihre Telefonnummer sehen',
    'Voir votre numéro de téléphone',
    'Ver su número de teléfono',
  ],
  'scope.groups': [
    'Ihre Gruppen sehen',
    'Voir les groupes dont vous faites partie',
    'Ver los grupos a los que pertenece',
  ],
  'scope.offline_access': [
    'Diesen Zugriff nach Ihrer Abmeldung behalten',
    'Conserver cet accès après votre déconnexion',
    'Mantener este acceso después de que cierre sesión',
  ],
  'scope.everything': ['Alles (*)', 'Tout (*)', 'Todo (*)'],
  'code.title': [
    'Bestätigen Sie Ihre Identität',
    'Confirmez votre identité',
    'Confirme su identidad',
  ],
  'code.ask': [
    'Verwenden Sie Ihren zweiten Faktor, um als {name} fortzufahren.',
    'Pour continuer en tant que {name}, utilisez votre second facteur.',
    'Para continuar como {name}, use su segundo factor.',
  ],
  'code.ask.totp': [
    'Geben Sie den Code aus Ihrer Authenticator-App ein, um als {name} fortzufahren.',
    'Pour continuer en tant que {name}, saisissez le code de votre application d’authentification.',
    'Para continuar como {name}, introduzca el código de su aplicación de autenticación.',
  ],
  'code.ask.yubikey': [
    'Berühren Sie Ihren YubiKey, um als {name} fortzufahren.',
    'Pour continuer en tant que {name}, touchez votre YubiKey.',
    'Para continuar como {name}, toque su YubiKey.',
  ],
  'code.askEither': [
    'Geben Sie den Code aus Ihrer Authenticator-App ein oder berühren Sie Ihren YubiKey, um als {name} fortzufahren.',
    'Pour continuer en tant que {name}, saisissez le code de votre application d’authentification ou touchez votre YubiKey.',
    'Para continuar como {name}, introduzca el código de su aplicación de autenticación o toque su YubiKey.',
  ],
  'code.askRecovery': [
    'Geben Sie einen Ihrer Wiederherstellungscodes ein, um als {name} fortzufahren.',
    'Pour continuer en tant que {name}, saisissez l’un de vos codes de récupération.',
    'Para continuar como {name}, introduzca uno de sus códigos de recuperación.',
  ],
  'code.label': ['Einmalcode', 'Code à usage unique', 'Código de un solo uso'],
  'code.recoveryLabel': [
    'Wiederherstellungscode',
    'Code de récupération',
    'Código de recuperación',
  ],
  'code.useRecovery': [
    'Wiederherstellungscode verwenden',
    'Utiliser un code de récupération',
    'Usar un código de recuperación',
  ],
  'code.useFactor': [
    'Zweiten Faktor verwenden',
    'Utiliser votre second facteur',
    'Usar su segundo factor',
  ],
  'code.verify': ['Bestätigen', 'Vérifier', 'Verificar'],
  'code.wrong': [
    'Dieser Code ist falsch oder wurde bereits verwendet.',
    'Ce code est incorrect ou a déjà été utilisé.',
    'Ese código es incorrecto o ya se ha usado.',
  ],
  'code.lastTry': [
    'Dieser Code ist falsch oder wurde bereits verwendet. Sie haben noch einen Versuch, danach müssen Sie von vorn beginnen.',
    'Ce code est incorrect ou a déjà été utilisé. Il vous reste un essai, après quoi vous devrez recommencer.',
    'Ese código es incorrecto o ya se ha usado. Le queda un intento; después tendrá que empezar de nuevo.',
  ],
  'code.tooMany': [
    'Wegen zu vieler falscher Codes wurde die Anmeldung nicht abgeschlossen.',
    'Il y a eu trop de codes incorrects, la connexion n’a donc pas abouti.',
    'Hubo demasiados códigos incorrectos, así que no se completó el inicio de sesión.',
  ],
  'consent.title': ['Zugriff erlauben?', 'Autoriser l’accès ?', '¿Permitir el acceso?'],
  'consent.allow': ['Erlauben', 'Autoriser', 'Permitir'],
  'consent.switch': ['Anderes Konto verwenden', 'Utiliser un autre compte', 'Usar otra cuenta'],
  'consent.outOfDate': [
    'Die Seite war veraltet. Prüfen Sie diese hier und antworten Sie erneut.',
    'La page n’était plus à jour. Vérifiez celle-ci et répondez de nouveau.',
    'La página estaba desactualizada. Revise esta y vuelva a responder.',
  ],
  'formPost.title': ['Zurück zu {host}', 'Retour à {host}', 'Volviendo a {host}'],
  'logout.title': ['Abmelden?', 'Se déconnecter ?', '¿Cerrar sesión?'],
  'logout.button': ['Abmelden', 'Se déconnecter', 'Cerrar sesión'],
  'logout.stay': ['Angemeldet bleiben', 'Rester connecté', 'Mantener la sesión'],
  'logout.doneTitle': ['Abgemeldet', 'Déconnecté', 'Sesión cerrada'],
  'logout.done': [
    'Sie sind von {service} abgemeldet.',
    'Vous êtes déconnecté de {service}.',
    'Ha cerrado la sesión de {service}.',
  ],
  'logout.appsOnly': [
    'Die Anwendungen sind abgemeldet. Von {service} selbst melden Sie sich dort ab.',
    'Les applications sont déconnectées. Pour vous déconnecter de {service}, faites-le depuis ce service.',
    'Se ha cerrado la sesión de las aplicaciones. Para cerrar la de {service}, hágalo allí.',
  ],
  'logout.again': ['Erneut anmelden', 'Se reconnecter', 'Volver a iniciar sesión'],
  'logout.continue': ['Weiter zu {host}', 'Continuer vers {host}', 'Continuar a {host}'],
  'factor.name': [
    'Ein Name dafür (optional)',
    'Un nom, si vous le souhaitez',
    'Un nombre, si lo desea',
  ],
  'factor.added': [
    'Der zweite Faktor wurde hinzugefügt. Erstellen Sie auch Wiederherstellungscodes, falls Sie ihn verlieren.',
    'Le second facteur est ajouté. Obtenez aussi des codes de récupération, en cas de perte.',
    'Se ha añadido el segundo factor. Obtenga también códigos de recuperación por si lo pierde.',
  ],
  'factor.tooMany': [
    'Sie können höchstens {count} zweite Faktoren haben. Entfernen Sie zuerst einen.',
    'Vous pouvez avoir au plus {count} seconds facteurs. Supprimez-en un d’abord.',
    'Puede tener {count} segundos factores como máximo. Elimine uno primero.',
  ],
  'browsers.name': ['{browser} unter {system}', '{browser} sur {system}', '{browser} en {system}'],
  'browsers.unknown': ['Unbekannter Browser', 'Navigateur inconnu', 'Navegador desconocido'],
  'time.justNow': ['gerade eben', 'à l’instant', 'ahora mismo'],
  'wait.minute': [
    'Zu viele Fehlversuche. Versuchen Sie es in einer Minute erneut.',
    'Trop de tentatives ont échoué. Réessayez dans une minute.',
    'Demasiados intentos fallidos. Vuelva a intentarlo en un minuto.',
  ],
  'wait.minutes': [
    'Zu viele Fehlversuche. Versuchen Sie es in {count} Minuten erneut.',
    'Trop de tentatives ont échoué. Réessayez dans {count} minutes.',
    'Demasiados intentos fallidos. Vuelva a intentarlo en {count} minutos.',
  ],
  'wait.hours': [
    'Zu viele Fehlversuche. Versuchen Sie es in {count} Stunden erneut.',
    'Trop de tentatives ont échoué. Réessayez dans {count} heures.',
    'Demasiados intentos fallidos. Vuelva a intentarlo en {count} horas.',
  ],
  'error.title': ['Fortfahren nicht möglich', 'Impossible de continuer', 'No se puede continuar'],
  'error.request': [
    'Die Anfrage ist ungültig.',
    'La demande n’est pas valide.',
    'La solicitud no es válida.',
  ],
  'error.invalid_client': [
    'Die Anwendung ist unbekannt oder ungültig.',
    'L’application est inconnue ou non valide.',
    'La aplicación es desconocida o no es válida.',
  ],
  'error.access_denied': [
    'Der Zugriff wurde verweigert.',
    'L’accès a été refusé.',
    'Se ha denegado el acceso.',
  ],
  'error.login_required': [
    'Sie müssen sich erneut anmelden.',
    'Vous devez vous reconnecter.',
    'Debe volver a iniciar sesión.',
  ],
  'error.slow_down': [
    'Zu viele Anfragen. Versuchen Sie es später erneut.',
    'Trop de demandes. Réessayez plus tard.',
    'Demasiadas solicitudes. Vuelva a intentarlo más tarde.',
  ],
  'error.server': [
    'Der Server kann gerade nicht antworten. Versuchen Sie es später erneut.',
    'Le serveur ne peut pas répondre pour le moment ; réessayez plus tard.',
    'El servidor no puede responder ahora; vuelva a intentarlo más tarde.',
  ],
  'error.foreignForm': [
    'Das Formular wurde von einer anderen Website gesendet.',
    'Le formulaire a été envoyé depuis un autre site.',
    'El formulario se envió desde otro sitio.',
  ],
  'error.outOfDate': [
    'Diese Seite ist veraltet. Gehen Sie zurück, laden Sie sie neu und versuchen Sie es erneut.',
    'Cette page n’est plus à jour. Revenez en arrière, rechargez-la et réessayez.',
    'Esta página está desactualizada. Vuelva atrás, recárguela e inténtelo de nuevo.',
  ],
  'error.notOffered': [
    'Das ist hier nicht möglich.',
    'Ce n’est pas possible ici.',
    'Eso no se puede hacer aquí.',
  ],
  'error.returnTo': [
    'Der Link führt zu einer anderen Website und wurde deshalb nicht geöffnet.',
    'Le lien mène à un autre site et n’a donc pas été suivi.',
    'El enlace lleva a otro sitio, así que no se ha seguido.',
  ],
  'error.unknownRequest': [
    'Diese Anmeldung ist abgelaufen. Kehren Sie zur Anwendung zurück und beginnen Sie von vorn.',
    'Cette connexion a expiré. Retournez à l’application et recommencez.',
    'Este inicio de sesión ha caducado. Vuelva a la aplicación y empiece de nuevo.',
  ],
  'recoveryCodes.title': [
    'Ihre Wiederherstellungscodes',
    'Vos codes de récupération',
    'Sus códigos de recuperación',
  ],
  'recoveryCodes.keep': [
    'Wenn Sie Ihren zweiten Faktor verlieren, können Sie sich mit jedem dieser Codes einmal anmelden. Bewahren Sie sie sicher auf: Sie werden nicht noch einmal angezeigt. Frühere Codes gelten nicht mehr.',
    'Si vous perdez votre second facteur, chacun de ces codes vous connecte une fois. Gardez-les en lieu sûr : ils ne seront plus affichés. Les codes précédents ne fonctionnent plus.',
    'Si pierde su segundo factor, cada uno de estos códigos sirve para iniciar sesión una vez. Guárdelos en un lugar seguro: no se volverán a mostrar. Los códigos anteriores ya no funcionan.',
  ],
  'recoveryCodes.download': [
    'Codes herunterladen',
    'Télécharger les codes',
    'Descargar los códigos',
  ],
  'factor.lastFactor': [
    'Ihr Konto braucht einen zweiten Faktor. Fügen Sie einen weiteren hinzu, bevor Sie diesen entfernen.',
    'Votre compte doit avoir un second facteur. Ajoutez-en un autre avant de supprimer celui-ci.',
    'Su cuenta debe tener un segundo factor. Añada otro antes de quitar este.',
  ],
  'factor.lastWayIn': [
    'Ohne ihn könnten Sie sich nicht anmelden. Fügen Sie zuerst eine andere Anmeldemethode hinzu.',
    'Sans cela, vous ne pourriez plus vous connecter. Ajoutez d’abord un autre moyen de connexion.',
    'Sin esto no podría iniciar sesión. Añada antes otra forma de iniciar sesión.',
  ],
};
