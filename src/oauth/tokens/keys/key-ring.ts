import type { JWK, JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import type { Awaitable } from '../../../promises.js';
import { publicJwk, type SigningKey } from './signing-keys.js';

type Jose = typeof import('jose');

let loading: Promise<Jose> | undefined;

/** A server that has no JWTs never loads jose. */
export function loadJose(): Promise<Jose> {
  loading ??= import('jose');
  return loading;
}

/** The token's claims, or undefined if its signature or anything that is `expected` fails. */
export async function verifiedClaims(
  token: string,
  findKey: JWTVerifyGetKey,
  expected: JWTVerifyOptions,
): Promise<JWTPayload | undefined> {
  const { jwtVerify, errors } = await loadJose();
  try {
    return (await jwtVerify(token, findKey, expected)).payload;
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}

export interface NamedKey extends SigningKey {
  readonly kid: string;
  /** Its public half, as `/jwks` lists it. */
  readonly published: JWK;
}

export interface KeySet {
  readonly keys: readonly NamedKey[];
  readonly findKey: JWTVerifyGetKey;
}

type Algorithm = SigningKey['alg'];
type Expiring = JWTPayload & { readonly exp: number };

/** Signs and verifies with a list of keys, which it loads on first use. */
export abstract class KeyRing {
  /** The keys that verify. It is the same object for as long as they are the same. */
  abstract current(): Awaitable<KeySet>;
  abstract publicKeys(): Promise<JWK[]>;
  protected abstract signerFor(expiresAt: number, wanted?: Algorithm): Promise<NamedKey>;

  /** Like `current`, but never from a copy that may be out of date. */
  protected latest(): Awaitable<KeySet> {
    return this.current();
  }

  async sign(claims: Expiring, typ: string, wanted?: Algorithm): Promise<string> {
    const { key, alg, kid } = await this.signerFor(claims.exp * 1000, wanted);
    const { SignJWT } = await loadJose();
    return new SignJWT(claims).setProtectedHeader({ alg, kid, typ }).sign(key);
  }

  verify(token: string, expected: JWTVerifyOptions): Promise<JWTPayload | undefined> {
    return verifiedClaims(token, this.#findKey, expected);
  }

  readonly #findKey: JWTVerifyGetKey = async (header, token) => {
    const known = await this.current();
    const hasIt = known.keys.some(({ kid }) => kid === header.kid);
    return (hasIt ? known : await this.latest()).findKey(header, token);
  };
}

/** The keys that the application has given. The first signs, or the first of the algorithm wanted. */
export class FixedKeys extends KeyRing {
  readonly #given: readonly SigningKey[];
  #loaded: Awaitable<KeySet> | undefined;

  constructor(given: readonly SigningKey[]) {
    super();
    this.#given = given;
  }

  current(): Awaitable<KeySet> {
    this.#loaded ??= toKeySet(this.#given).then((keys) => {
      this.#loaded = keys;
      return keys;
    });
    return this.#loaded;
  }

  async publicKeys(): Promise<JWK[]> {
    return (await this.current()).keys.map(({ published }) => published);
  }

  protected async signerFor(_expiresAt: number, wanted?: Algorithm): Promise<NamedKey> {
    const fits = ({ key, alg }: SigningKey) => key.type === 'private' && (wanted ?? alg) === alg;
    return (await this.current()).keys.find(fits) as NamedKey;
  }
}

export async function toKeySet(given: readonly SigningKey[]): Promise<KeySet> {
  const jose = await loadJose();
  const keys: NamedKey[] = [];
  for (const key of given) {
    const jwk = (await publicJwk(key)) as JWK;
    const kid = key.kid ?? (await jose.calculateJwkThumbprint(jwk));
    if (keys.some((earlier) => earlier.kid === kid)) continue;
    keys.push({ ...key, kid, published: { ...jwk, kid, alg: key.alg, use: 'sig' } });
  }
  const findKey = jose.createLocalJWKSet({ keys: keys.map(({ published }) => published) });
  return { keys, findKey };
}
