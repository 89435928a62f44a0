import type { Rule, Rules } from '../../options.js';
import type { AccountFeature } from '../accounts/account-feature.js';
import type { Accounts } from '../accounts/create-accounts.js';
import type { EventFeature } from '../core/events.js';
import type { Core } from '../core/settings.js';
import type { Pages } from '../http/create-pages.js';
import type { HttpFeature } from '../http/http-feature.js';
import type { Catalogue } from '../http/pages/sentences.js';
import type { SignIns } from '../sign-in/create-sign-in.js';
import type { SignInFeature } from '../sign-in/requirements.js';
import type { Tokens } from '../tokens/create-tokens.js';
import type { Identity, TokenFeature } from '../tokens/token-feature.js';

/** What one feature adds to the server. Each layer reads the members that it declares. */
export interface Feature
  extends EventFeature,
    AccountFeature,
    TokenFeature,
    SignInFeature,
    HttpFeature {}

/** All that lies below the features. Each takes the parts that it uses. */
export interface ServerParts extends Core, Accounts, Tokens, SignIns, Pages {
  /** The features that are on. The list is complete only once all of them are made. */
  readonly features: readonly Feature[];
  identity(): Identity | undefined;
}

/** A feature's entry in the list of `createOAuth`. */
export interface FeatureEntry<Options> {
  /** The rules for its options. `scope` is the rule for a list of scopes. */
  rules?(scope: Rule): Rules;
  readonly messages?: Catalogue;
  /** The names of its pages, which `forms` can replace. */
  readonly views?: readonly string[];
  /** Returns undefined if the options leave the feature off. */
  create(options: Options, parts: ServerParts): Feature | undefined;
}
