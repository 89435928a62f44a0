import type { JWK, JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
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

type Loaded = Awaited<ReturnType<typeof prepare>>;

/** Signs and verifies with a list of keys, which it loads on first use and then keeps. */
export class KeyRing {
  readonly #loadKeys: () => Promise<SigningKey[]>;
  #loaded: Promise<Loaded> | undefined;

  constructor(loadKeys: () => Promise<SigningKey[]>) {
    this.#loadKeys = loadKeys;
  }

  /** Signs with the first key, or with the first private key of the algorithm `wanted`. */
  async sign(claims: JWTPayload, typ: string, wanted?: SigningKey['alg']): Promise<string> {
    const { keys, jose } = await this.#load();
    const fits = ({ key, alg }: SigningKey) => key.type === 'private' && (wanted ?? alg) === alg;
    const { key, alg, kid } = keys.find(fits) as SigningKey;
    return new jose.SignJWT(claims).setProtectedHeader({ alg, kid, typ }).sign(key);
  }

  async verify(token: string, expected: JWTVerifyOptions): Promise<JWTPayload | undefined> {
    return verifiedClaims(token, (await this.#load()).findKey, expected);
  }

  async publicKeys(): Promise<JWK[]> {
    return (await this.#load()).published;
  }

  #load(): Promise<Loaded> {
    this.#loaded ??= this.#loadKeys()
      .then(prepare)
      .catch((error: unknown) => {
        // The store may be back by the next request.
        this.#loaded = undefined;
        throw error;
      });
    return this.#loaded;
  }
}

async function prepare(given: SigningKey[]) {
  const jose = await loadJose();
  const keys: SigningKey[] = [];
  const published: JWK[] = [];
  for (const key of given) {
    const jwk = (await publicJwk(key)) as JWK;
    const kid = key.kid ?? (await jose.calculateJwkThumbprint(jwk));
    if (keys.some((earlier) => earlier.kid === kid)) continue;
    keys.push({ ...key, kid });
    published.push({ ...jwk, kid, alg: key.alg, use: 'sig' });
  }
  return { jose, keys, published, findKey: jose.createLocalJWKSet({ keys: published }) };
}
