import { isDeepStrictEqual } from 'node:util';
import type { JWK } from 'jose';
import { DroverError } from '../../../errors.js';
import type { Awaitable } from '../../../promises.js';
import type { Core } from '../../core/settings.js';
import { KeyRing } from './key-ring.js';
import { KeyUses } from './key-uses.js';
import { Lease } from './lease.js';
import type { KeyName, KeyRecord, OpenedRecord, ScheduledKey } from './signing-record.js';
import { makeKey, openRecord, toRecord } from './signing-record.js';

/** A stored key, without its secret. Times are milliseconds since 1970. */
export interface KeySummary {
  /** The `kid`. */
  readonly id: string;
  readonly ring: KeyName;
  /** Unknown for a key that version 0.1.0 made. */
  readonly createdAt: number | undefined;
  readonly signsFrom: number | undefined;
  /** Only `current` signs. All but `expired` are published, and that one still checks an `id_token_hint`. */
  readonly state: 'next' | 'current' | 'retired' | 'expired';
}

/** Times are in milliseconds. */
export interface KeyParts extends Pick<Core, 'storage' | 'emit'> {
  /** How long each key signs, or `Infinity`. */
  readonly period: number;
  /** How long the tokens of a key are taken to live if that was not noted. */
  readonly usualLifetime: number;
}

type Plan = (keys: OpenedRecord['keys']) => Promise<readonly ScheduledKey[] | undefined>;

/** How long a key is published before it signs, so that verifiers which cache the keys have it by then. */
const NOTICE = { scheduled: 86_400_000, asked: 600_000 };
/** Verifiers allow for clocks that differ, and so take a token for a little longer. */
const CLOCK_MARGIN = 300_000;
const MAX_KEYS = 100;
const MAX_ROUNDS = 20;

/**
 * RSA keys that are made here and kept in the store. Every process works out from the record and the
 * time which key signs, and whichever first needs a key when the next one is due adds that.
 */
export class StoredKeys extends KeyRing {
  readonly #parts: KeyParts;
  readonly #name: KeyName;
  readonly #uses: KeyUses;
  readonly #lease = new Lease(() => this.#read());
  readonly #expired = new WeakSet<ScheduledKey>();
  #opened: OpenedRecord | undefined;
  readonly #addFirst = oneAtATime(() => this.#addFirstKey());
  readonly #keepSchedule = oneAtATime(() => this.#addDueKey());
  #fullUntil = 0;

  constructor(parts: KeyParts, name: KeyName) {
    super();
    this.#parts = parts;
    this.#name = name;
    this.#uses = new KeyUses(parts.storage.store);
  }

  current(): Awaitable<OpenedRecord> {
    return this.#lease.get();
  }

  protected override latest(): Promise<OpenedRecord> {
    return this.#lease.renew();
  }

  /** It reads the store each time, since a verifier asks when it has met a key that it does not know. */
  async publicKeys(): Promise<JWK[]> {
    let keys: readonly ScheduledKey[];
    try {
      keys = await this.#onSchedule(await this.latest());
      await this.#expiredIn(keys);
    } catch (error) {
      // Other services need not go down with the store.
      if (!this.#opened) throw error;
      keys = this.#opened.keys;
    }
    return keys.filter((key) => !this.#expired.has(key)).map((key) => key.published);
  }

  protected async signerFor(expiresAt: number): Promise<ScheduledKey> {
    const key = signerIn(await this.#onSchedule(await this.current()));
    await this.#uses.noteToken(key.kid, expiresAt);
    return key;
  }

  /** Newest first. */
  async list(): Promise<KeySummary[]> {
    const { keys } = await this.latest();
    const expired = await this.#expiredIn(keys);
    const signing = keys.indexOf(signerIn(keys));
    const summaries = keys.map(async (key, index): Promise<KeySummary> => {
      const { createdAt } = await this.#uses.of(key.kid);
      const past = expired.includes(key) ? 'expired' : 'retired';
      const state = index > signing ? past : index < signing ? 'next' : 'current';
      const signsFrom = key.signsFrom || createdAt;
      return { id: key.kid, ring: this.#name, createdAt, signsFrom, state };
    });
    return Promise.all(summaries);
  }

  /** Publishes the next key. If there is one already, it only starts sooner. */
  rotate(): Promise<unknown> {
    const notice = this.#notice('asked');
    return this.#change(async (keys) => {
      const [newest, ...older] = keys;
      if (newest !== signerIn(keys)) {
        const signsFrom = Math.min(newest.signsFrom, Date.now() + notice);
        return [{ ...newest, signsFrom }, ...older];
      }
      const next = await this.#withNext(keys, notice);
      if (next) return next;
      const message = `rotateKeys: ${MAX_KEYS} keys have tokens that are still valid; try again later`;
      throw new DroverError('DROVER_UNAVAILABLE', message);
    });
  }

  /** Replaces every key with one that signs at once. */
  revoke(): Promise<unknown> {
    return this.#change(async () => [await makeKey(Date.now())]);
  }

  async #read(): Promise<OpenedRecord> {
    const { store, vault } = this.#parts.storage;
    let record = await store.get('key', this.#name);
    if (record === undefined) {
      await this.#addFirst();
      record = await store.get('key', this.#name);
    }
    if (this.#opened && isDeepStrictEqual(this.#opened.record, record)) return this.#opened;
    this.#opened = await openRecord(vault, this.#name, record as KeyRecord);
    return this.#opened;
  }

  /** Processes that race all end up with the same key. */
  async #addFirstKey(): Promise<void> {
    const { storage } = this.#parts;
    const key = await makeKey(0);
    const record = await toRecord(storage, this.#name, [key]);
    if (await storage.store.add('key', this.#name, record)) await this.#uses.noteMade(key.kid);
  }

  async #onSchedule({ keys }: OpenedRecord): Promise<OpenedRecord['keys']> {
    if (!this.#isDue(keys)) return keys;
    await this.#keepSchedule();
    return (await this.current()).keys;
  }

  #isDue([{ signsFrom }]: OpenedRecord['keys']): boolean {
    const { period } = this.#parts;
    if (period === Infinity || Date.now() < this.#fullUntil) return false;
    return signsFrom === 0 || Date.now() >= signsFrom + period - this.#notice('scheduled');
  }

  async #addDueKey(): Promise<void> {
    const notice = this.#notice('scheduled');
    const added = await this.#change(async (keys) => {
      if (!this.#isDue(keys)) return undefined;
      const [newest, ...older] = keys;
      if (newest.signsFrom === 0) return [{ ...newest, signsFrom: Date.now() }, ...older];
      const next = await this.#withNext(keys, notice);
      if (!next) this.#fullUntil = Date.now() + notice;
      return next;
    });
    if (added) this.#parts.emit('keys_rotated', {});
  }

  #notice(kind: keyof typeof NOTICE): number {
    return Math.min(NOTICE[kind], this.#parts.period / 2);
  }

  /** Returns undefined if there is no room. A key that has done signing loses its private half. */
  async #withNext(keys: OpenedRecord['keys'], notice: number) {
    const dropped = keys.length < MAX_KEYS ? undefined : (await this.#expiredIn(keys)).at(-1);
    if (keys.length >= MAX_KEYS && !dropped) return undefined;
    const [current, ...older] = keys;
    const kept = older.filter((key) => key !== dropped);
    const next = { ...(await makeKey(0)), signsFrom: Date.now() + notice };
    return [next, current, ...kept.map((key) => ({ ...key, stored: key.published }))];
  }

  /** Returns true if it added a key. `plan` runs again if another process comes first. */
  async #change(plan: Plan): Promise<boolean> {
    const { storage } = this.#parts;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const { record, keys } = await this.latest();
      const next = await plan(keys);
      if (!next) return false;
      const [added, dropped] = [idsOnlyIn(next, keys), idsOnlyIn(keys, next)];
      if (added.length > 0) await storage.useFormat(3);
      const changed = await toRecord(storage, this.#name, next);
      if (!(await storage.store.replace('key', this.#name, record, changed))) continue;

      await this.latest();
      await Promise.all(added.map((kid) => this.#uses.noteMade(kid)));
      await Promise.all(dropped.map((kid) => this.#uses.forget(kid)));
      return added.length > 0;
    }
    throw new DroverError('DROVER_UNAVAILABLE', 'Too many writers are changing the signing keys');
  }

  /** The keys whose last token has expired. */
  async #expiredIn(keys: readonly ScheduledKey[]): Promise<ScheduledKey[]> {
    const check = async (key: ScheduledKey, index: number) => {
      const retiredAt = keys[index - 1]?.signsFrom ?? Infinity;
      if (this.#expired.has(key) || Date.now() < retiredAt) return;
      const { createdAt, usedUntil = 0 } = await this.#uses.of(key.kid);
      const least = retiredAt + (createdAt === undefined ? this.#parts.usualLifetime : 0);
      if (Date.now() > Math.max(least, usedUntil) + CLOCK_MARGIN) this.#expired.add(key);
    };
    await Promise.all(keys.map(check));
    return keys.filter((key) => this.#expired.has(key));
  }
}

/** Where the clock is behind, even the oldest key that can sign may seem not to have started. */
function signerIn(keys: readonly ScheduledKey[]): ScheduledKey {
  const able = keys.filter(({ key }) => key.type === 'private');
  return able.find(({ signsFrom }) => signsFrom <= Date.now()) ?? (able.at(-1) as ScheduledKey);
}

function idsOnlyIn(keys: readonly ScheduledKey[], others: readonly ScheduledKey[]): string[] {
  return keys.map(({ kid }) => kid).filter((kid) => !others.some((other) => other.kid === kid));
}

/** Making a key is slow, so callers that come while the task runs wait for that same run. */
function oneAtATime(task: () => Promise<void>): () => Promise<void> {
  let running: Promise<void> | undefined;
  return () => {
    running ??= task().finally(() => {
      running = undefined;
    });
    return running;
  };
}
