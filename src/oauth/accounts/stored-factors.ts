import { is } from '../../options.js';
import { invalidOption } from '../core/option-rules.js';
import type { Vault } from '../core/secrets/vault.js';
import type { AccountFeature } from './account-feature.js';
import type { Factor, FactorType, StoredFactor } from './factor.js';

/** Turns factors into what is stored, and back, through the features that know their types. */
export class StoredFactors {
  readonly #vault: Vault;
  readonly #features: readonly AccountFeature[];

  constructor(vault: Vault, features: readonly AccountFeature[]) {
    this.#vault = vault;
    this.#features = features;
  }

  /** Throws for a factor that is malformed. */
  checkedType(owner: string, factor: Factor): FactorType {
    const type = this.#typeOf(owner, factor);
    type.check(owner, factor);
    return type;
  }

  idOf(factor: StoredFactor): string {
    return 'sealed' in factor ? factor.id : this.#typeOf('directory.findUser', factor).idOf(factor);
  }

  /** The factor under the first encryption key, if there is one. */
  seal(username: string, factor: StoredFactor): StoredFactor {
    const vault = this.#vault;
    if ('sealed' in factor ? vault.isCurrent(factor.sealed) : !vault.isOn) return factor;
    const id = this.idOf(factor);
    const sealed = vault.seal(placeOf(username, id), this.open(username, factor));
    return { type: factor.type, id, sealed };
  }

  open(username: string, factor: StoredFactor): Factor {
    if (!('sealed' in factor)) return factor;
    return this.#vault.open(placeOf(username, factor.id), factor.sealed);
  }

  #typeOf(owner: string, factor: Factor): FactorType {
    const types = this.#features.flatMap((feature) => feature.factorTypes ?? []);
    const found = types.find(({ type }) => type === factor?.type);
    if (found) return found;
    const names = is.oneOf(...types.map(({ type }) => type)).expected;
    throw invalidOption(`${owner}: option "type" must be ${names}`);
  }
}

/** Part of the stored format, since it is authenticated with the factor. */
function placeOf(username: string, id: string): string {
  return `factor ${id} of user ${JSON.stringify(username)}`;
}
