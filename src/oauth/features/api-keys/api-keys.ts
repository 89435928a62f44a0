import { DroverError } from '../../../errors.js';
import { checkOptions, is } from '../../../options.js';
import { randomToken } from '../../../random.js';
import { isName } from '../../core/names.js';
import {
  invalidOption,
  isLifetimeOrInfinity,
  isSeconds,
  matching,
} from '../../core/option-rules.js';
import type { Scopes } from '../../core/scopes.js';
import { grantScope, scopeSetOf } from '../../core/scopes.js';
import type { FeatureEntry, ServerParts } from '../feature.js';
import { KEY_MESSAGES } from './key-messages.js';
import type { ApiKey } from './key-records.js';
import { ApiKeyRecords, MAX_KEYS } from './key-records.js';
import { keysSection } from './keys-section.js';

export interface ApiKeyOptions {
  /** Long-lived bearer tokens that users make for their own scripts. */
  apiKeys?:
    | boolean
    | {
        /** Starts each key, so that secret scanners can match it. Default: `'drover'`. */
        prefix?: string;
        /** The most seconds that a key may live. Default: no limit. */
        maxLifetime?: number;
      };
}

export interface ApiKeyMethods {
  /** It needs the `apiKeys` option. */
  readonly apiKeys: {
    /** Only a hash of `key` is kept, so show it at once. `lifetime` is in seconds. */
    create(
      username: string,
      key: { name: string; scope: Scopes; lifetime?: number },
    ): Promise<{ id: string; key: string }>;
    /** Newest first. */
    list(username: string): Promise<ApiKey[]>;
    /** Returns false if the user has no such key. */
    revoke(username: string, id: string): Promise<boolean>;
  };
}

function settingsOf({ apiKeys: given }: ApiKeyOptions, parts: ServerParts) {
  if (!given) return undefined;
  const { prefix = 'drover', maxLifetime = Infinity } = given === true ? {} : given;
  return { keys: new ApiKeyRecords(parts, prefix.replace(/_$/, '')), maxLifetime };
}

export const apiKeys: FeatureEntry<ApiKeyOptions> = {
  rules: () => ({
    apiKeys: is.either(
      is.boolean,
      is.shape({
        prefix: matching(
          '1 to 32 letters, digits, dashes and underscores',
          /^[a-z\d][\w-]{0,31}$/i,
        ),
        maxLifetime: isSeconds,
      }),
    ),
  }),
  messages: KEY_MESSAGES,
  create(options, parts) {
    const settings = settingsOf(options, parts);
    if (!settings) return undefined;
    const { keys, maxLifetime } = settings;
    return {
      credentials: [keys],
      accountSections: [keysSection(keys, maxLifetime, parts)],
      onSignedOut: (user) => keys.sweep(user.username, user),
      onUserRemoved: (user) => keys.sweep(user.username, undefined),
    };
  },
};

export function apiKeyMethods(options: ApiKeyOptions, parts: ServerParts): ApiKeyMethods {
  const { registry, separator } = parts;
  const settings = settingsOf(options, parts);

  function use() {
    if (settings) return settings;
    throw invalidOption('oauth.apiKeys needs the "apiKeys" option of createOAuth');
  }

  return {
    apiKeys: {
      async create(username, given) {
        const { keys, maxLifetime } = use();
        checkOptions('apiKeys.create', given, {
          name: is.required(isName),
          scope: is.required(is.either(is.string, is.listOf(is.string))),
          lifetime: maxLifetime === Infinity ? isLifetimeOrInfinity : is.integer(1, maxLifetime),
        });
        const user = await registry.requireUser(username);
        const fail = (problem: string) =>
          new DroverError('DROVER_INVALID_ARGUMENT', `apiKeys.create: ${problem}`);
        if (!(await registry.findUser(user.username, undefined)))
          throw fail('the user is disabled');
        const scope = grantScope(given.scope, scopeSetOf(user.scope ?? '', separator)).toArray();
        if (scope.length === 0) throw fail('a key needs a scope');
        if ((await keys.list(user)).length >= MAX_KEYS)
          throw fail(`a user can have at most ${MAX_KEYS} keys`);

        const key = keys.keyFrom(randomToken(43));
        const { name, lifetime = maxLifetime } = given;
        return { id: await keys.add(user, key, { name, scope, lifetime }, undefined), key };
      },
      list: async (username) => use().keys.list(await registry.requireUser(username)),
      revoke: async (username, id) =>
        use().keys.remove((await registry.requireUser(username)).username, id, undefined),
    },
  };
}
