import { randomInt } from 'node:crypto';
import { randomToken } from '../../../random.js';
import type { Store } from '../../../stores/store.js';
import { updateRecord } from '../../../stores/update.js';
import type { KnownClient } from '../../accounts/account-records.js';
import { digest } from '../../core/secrets/digest.js';
import { ttlUntil } from '../../core/storage.js';
import { plainCode } from '../../core/typed-codes.js';
import type { Refusal } from '../../sign-in/request-record.js';
import type { Access, TokenRecord } from '../../tokens/record-shapes.js';
import { stamped, TokenRecords } from '../../tokens/records.js';
import type { ServerParts } from '../feature.js';

/** Why a device got no access. */
export type Denial = Refusal | 'lacksScope';

/** Until it is approved, the grant has no user, and its scope is the most that it can get. */
export interface DeviceRecord extends TokenRecord {
  /** The code ends here. The record lasts longer, so that the device and its user can be told why. */
  readonly deadline: number;
  readonly askedScope?: string;
  readonly verdict?: 'approved' | 'denied';
  readonly denial?: Denial;
}

/** A request by the code that its user types. */
export interface FoundDevice {
  readonly hash: string;
  /** As the device shows it. */
  readonly userCode: string;
  readonly record: DeviceRecord;
}

type Parts = Pick<ServerParts, 'issuer' | 'separator' | 'hasDirectory' | 'storage' | 'throttle'>;

/** Seconds. */
export const DEVICE_LIFETIME = 600;
const RECORD_LIFETIME = DEVICE_LIFETIME * 2;
const MAX_CODES_PER_SOURCE = 200;
/** Without vowels, a code spells no word (RFC 8628 6.1). */
const ALPHABET = 'BCDFGHJKLMNPQRSTVWXZ';
const USER_CODE_LENGTH = 8;

const spell = (letters: string) => `${letters.slice(0, 4)}-${letters.slice(4)}`;

export function isPending({ verdict, deadline }: DeviceRecord): boolean {
  return verdict === undefined && deadline > Date.now();
}

/** The records of devices' requests. */
export class DeviceCodes {
  readonly #parts: Parts;
  readonly #store: Store;
  /** A request whose device has its tokens moves to `device_done`, so that a page can still say so. */
  readonly #records: TokenRecords<{ device_code: DeviceRecord; device_done: DeviceRecord }>;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#store = parts.storage.store;
    this.#records = new TokenRecords(parts);
  }

  async start(client: KnownClient, access: Access, askedScope: string | undefined, source: string) {
    await this.#parts.throttle.quota('device', source, MAX_CODES_PER_SOURCE, DEVICE_LIFETIME);
    const grant = { client: client.id, clientStamp: client.stamp, ...access };
    const deviceCode = await this.#records.save('device_code', randomToken(), {
      ...stamped(grant, RECORD_LIFETIME),
      deadline: Date.now() + DEVICE_LIFETIME * 1000,
      askedScope,
    });
    return { deviceCode, userCode: await this.#reserveUserCode(digest(deviceCode)) };
  }

  async find(hash: string): Promise<DeviceRecord | undefined> {
    return this.#records.findByHash('device_code', hash);
  }

  /** Letter case, spaces and dashes do not count. Wrong codes are throttled (RFC 8628 5.1). */
  async findTyped(typed: string, source: string): Promise<FoundDevice | undefined> {
    const letters = plainCode(typed)
      .toUpperCase()
      .replace(/[^A-Z]/g, '');
    if (letters.length !== USER_CODE_LENGTH) return undefined;
    return this.#parts.throttle.fromSource('user_code', source, async () => {
      const hash = (await this.#store.get('user_code', this.#keyOf(letters))) as string | undefined;
      const record = hash && (await this.#findAny(hash));
      return record ? { hash, userCode: spell(letters), record } : undefined;
    });
  }

  /** Only the first answer counts. Returns the record, whoever has answered. */
  async decide(hash: string, answer: Partial<DeviceRecord>): Promise<DeviceRecord | undefined> {
    const decided = await updateRecord<DeviceRecord>(this.#store, 'device_code', hash, (record) =>
      isPending(record) ? { ...record, ...answer } : record,
    );
    return decided ?? this.#findAny(hash);
  }

  /** Returns true for the one caller that spends the code. */
  async spend(hash: string, record: DeviceRecord): Promise<boolean> {
    await this.#store.add('device_done', hash, record, ttlUntil(record.expiresAt));
    return this.#store.delete('device_code', hash);
  }

  async #findAny(hash: string): Promise<DeviceRecord | undefined> {
    return (await this.find(hash)) ?? this.#records.findByHash('device_done', hash);
  }

  async #reserveUserCode(hash: string): Promise<string> {
    const pick = () => ALPHABET[randomInt(ALPHABET.length)];
    const letters = Array.from({ length: USER_CODE_LENGTH }, pick).join('');
    const isFree = await this.#store.add(
      'user_code',
      this.#keyOf(letters),
      hash,
      RECORD_LIFETIME * 1000,
    );
    return isFree ? spell(letters) : this.#reserveUserCode(hash);
  }

  #keyOf(letters: string): string {
    return digest(`${this.#parts.issuer} ${letters}`);
  }
}
