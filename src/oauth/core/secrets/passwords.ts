import { scrypt } from 'node:crypto';
import { randomToken } from '../../../random.js';
import { safeEqual } from './digest.js';
import { Gate } from './gate.js';

/** Each hash names its own cost, so the cost of new ones can rise without breaking the old. */
export interface PasswordHash {
  readonly algorithm: 'scrypt';
  readonly N: number;
  readonly r: number;
  readonly p: number;
  readonly salt: string;
  readonly hash: string;
}

/** Normalising a run of combining marks takes quadratic time, on the main thread. */
export const MAX_PASSWORD_LENGTH = 1024;

/** One of the least settings in OWASP's Password Storage Cheat Sheet. It takes 32 MiB. */
export const COST = { algorithm: 'scrypt', N: 2 ** 15, r: 8, p: 3 } as const;
const KEY_BYTES = 32;
const MAX_MEMORY = 256 * 1024 * 1024;
/** Half of the process's default thread pool, which file reads and DNS need too. */
const MAX_CONCURRENT_HASHES = 2;

const threads = new Gate(MAX_CONCURRENT_HASHES);

export async function hashPassword(password: string, signal?: AbortSignal): Promise<PasswordHash> {
  const recipe = { ...COST, salt: randomToken(22) };
  return { ...recipe, hash: await threads.run(() => derive(password, recipe), signal) };
}

/** A wrong password takes as long for an unknown user as for one with an older, cheaper hash. */
export async function matchesPassword(
  stored: PasswordHash | undefined,
  password: string,
  signal?: AbortSignal,
): Promise<boolean> {
  if (password.length > MAX_PASSWORD_LENGTH) return false;
  return threads.run(async () => {
    if (stored && safeEqual(await derive(password, stored), stored.hash)) return true;
    const p = roundsShort(stored);
    if (p > 0) await derive(password, { ...COST, p, salt: 'decoy' });
    return false;
  }, signal);
}

/** Whether the hash costs a guesser less than a new one would. */
export function isWeak({ N, r, p }: PasswordHash): boolean {
  return N * r * p < COST.N * COST.r * COST.p;
}

/** scrypt does the same work `p` times over, so the rounds that a hash lacks can be made up. */
function roundsShort(stored: PasswordHash | undefined): number {
  if (stored === undefined) return COST.p;
  return stored.N === COST.N && stored.r === COST.r ? COST.p - stored.p : 0;
}

function derive(password: string, { N, r, p, salt }: Omit<PasswordHash, 'hash'>): Promise<string> {
  // Keyboards differ in how they compose an accented letter.
  const normal = password.normalize('NFKC');
  return new Promise((resolve, reject) => {
    scrypt(normal, salt, KEY_BYTES, { N, r, p, maxmem: MAX_MEMORY }, (error, key) => {
      if (error) reject(error);
      else resolve(key.toString('base64url'));
    });
  });
}
