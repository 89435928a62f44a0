import { is } from '../../options.js';
import type { Accounts } from '../accounts/create-accounts.js';
import { isName } from '../core/names.js';
import { someOf, tableOf } from '../core/option-rules.js';
import type { Core } from '../core/settings.js';
import type { SignIns } from '../sign-in/create-sign-in.js';
import type { Tokens } from '../tokens/create-tokens.js';
import { authDoor } from './flow/auth-door.js';
import { authPage } from './flow/auth-page.js';
import type { AuthParts } from './flow/auth-request.js';
import { codePage } from './flow/code-page.js';
import { consentPage } from './flow/consent-page.js';
import { FlowRunner } from './flow/flow-runner.js';
import type { Door, FlowFeature } from './flow/flow-step.js';
import { recoveryPage } from './flow/recovery-page.js';
import { RETURN_DOOR } from './flow/return-door.js';
import type { HttpFeature } from './http-feature.js';
import type { OwnMessages } from './pages/languages.js';
import { isLanguage, Languages } from './pages/languages.js';
import type { PageSettings } from './pages/page.js';
import type { OwnForms } from './pages/page-server.js';
import { PageServer } from './pages/page-server.js';
import type { Catalogue } from './pages/sentences.js';
import type { ThemeOptions } from './pages/theme.js';
import { createTheme, THEME_RULES } from './pages/theme.js';

export interface PageOptions {
  /** The service's name, on every page. Default: the issuer's host. */
  name?: string;
  /** What each scope means, in words for the consent page. */
  scopeDescriptions?: Readonly<Record<string, string>>;
  /** The first is the default. English, German, French and Spanish ship. Default: English. */
  languages?: readonly string[];
  theme?: ThemeOptions;
}

export const PAGE_RULES = {
  name: isName,
  scopeDescriptions: tableOf(is.rule('a scope', is.string.test), is.string),
  languages: someOf(`a list in which each item is ${isLanguage.expected}`, isLanguage.test),
  messages: tableOf(isLanguage, is.object),
  theme: is.shape(THEME_RULES),
};

/** The page machinery. */
export interface Pages {
  readonly settings: PageSettings;
  readonly pageServer: PageServer;
  readonly flows: FlowRunner;
  readonly authDoor: Door;
}

type Below = Core & Accounts & Tokens & SignIns & Pick<AuthParts, 'identity'>;

export function createPages(
  below: Below,
  options: PageOptions & { readonly messages?: OwnMessages; readonly forms?: OwnForms },
  catalogues: readonly Catalogue[],
  features: readonly HttpFeature[],
): Pages {
  const { issuer } = below;
  const { host, origin } = new URL(issuer);
  const settings: PageSettings = {
    issuer,
    name: options.name ?? host,
    homeUrl: `${origin}/`,
    scopeDescriptions: new Map(Object.entries(options.scopeDescriptions ?? {})),
    languages: new Languages(options.languages, options.messages, catalogues),
    theme: createTheme(options.theme),
  };
  const door = authDoor(below);
  const builtIn: FlowFeature = {
    doors: [door, RETURN_DOOR],
    flowPages: {
      auth: authPage(below),
      twoFactor: codePage(below),
      recoveryCodes: recoveryPage(below),
      consent: consentPage(below),
    },
  };
  const flows = new FlowRunner(below, () => [builtIn, ...features]);
  const pageServer = new PageServer({
    settings,
    forms: options.forms ?? {},
    cookie: below.browsers.cookie,
    flowFields: () => flows.fields,
  });
  return { settings, pageServer, flows, authDoor: door };
}
