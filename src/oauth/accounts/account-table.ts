import { DroverError } from '../../errors.js';
import { is, type Rule } from '../../options.js';
import type { Store } from '../../stores/store.js';
import { updateRecord } from '../../stores/update.js';
import { isScope, type Separator, scopeSyntax } from '../core/scope-set.js';
import type { Engine } from '../engine/engine.js';

export function isScopeList(separator: Separator): Rule {
  return is.listOf(is.rule(scopeSyntax(separator), (scope) => isScope(scope, separator)));
}

export function unknownAccount(kind: 'user' | 'client', name: string): DroverError {
  return new DroverError('DROVER_UNKNOWN_ACCOUNT', `There is no ${kind} ${JSON.stringify(name)}`);
}

export function checkName(kind: 'user' | 'client', name: string): string {
  if (typeof name === 'string') return name;
  throw new DroverError('DROVER_INVALID_ARGUMENT', `The name of a ${kind} must be a string`);
}

/** What users and clients have in common: each is a permanent record under a unique name. */
export function accountTable<T>(engine: Engine, kind: 'user' | 'client') {
  function store(): Store {
    if (!engine.hasOwnDirectory) return engine.store;
    const message = `oauth.${kind}s is not in use: the "directory" option replaces it`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }

  async function storeToWrite(): Promise<Store> {
    // Format 1 knows only dotted scopes.
    if (engine.separator !== '.') await engine.useFormat2();
    return store();
  }

  return {
    async add(name: string, record: T): Promise<T> {
      if (await (await storeToWrite()).add(kind, name, record)) return record;
      const message = `There is already a ${kind} ${JSON.stringify(name)}`;
      throw new DroverError('DROVER_ALREADY_EXISTS', message);
    },

    async update(name: string, change: (current: T) => T): Promise<T> {
      const record = await updateRecord(await storeToWrite(), kind, checkName(kind, name), change);
      if (record) return record;
      throw unknownAccount(kind, name);
    },

    get: async (name: string) => (await store().get(kind, checkName(kind, name))) as T | undefined,
    remove: async (name: string) => store().delete(kind, checkName(kind, name)),
    list: async () => (await store().list(kind)) as T[],
  };
}
