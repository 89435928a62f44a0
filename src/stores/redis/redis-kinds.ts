import { inBatches } from '../turn-batch.js';
import type { RedisCommands } from './redis-commands.js';
import { INDEX_UPKEEP, lua } from './redis-scripts.js';

/** As `<kind>:<key>`, records of these kinds could have the names of others, or of a kind's set. */
const AMBIGUOUS = /:|^index$/;
/** Starts an escaped kind. Such a kind is itself escaped, but has no old records to move. */
const ESCAPED = '%kind%';
/** The set of kinds that have written a key with a colon, which looks like an old record below. */
const CLAIMED = 'claimed';

const escaped = (kind: string) => ESCAPED + kind.replace(/[%:]/g, encodeURIComponent);
const unambiguous = (kind: string) => (String(kind).startsWith(ESCAPED) ? escaped(kind) : kind);

/** ARGV is the kind, its escaped form and the key. */
const MOVE_RECORD = lua(`${INDEX_UPKEEP}
local kind, stored, key = ARGV[1], ARGV[2], ARGV[3]
local old, new = base .. kind .. ':' .. key, base .. stored .. ':' .. key
local otherKind, otherKey = old:match('^([^:]*):(.*)', #base + 1)
local isListed = call('SREM', base .. 'index:' .. kind, key) == 1
local mayBeOthers = call('SISMEMBER', base .. '${CLAIMED}', otherKind) == 1
  or call('SISMEMBER', base .. 'index:' .. otherKind, otherKey) == 1
if call('TYPE', old).ok ~= 'string' or mayBeOthers and not isListed then return 0 end
call('RENAME', old, new)
if call('PTTL', new) == -1 then call('SADD', base .. 'index:' .. stored, key) end
if scanned[stored] then track(stored, key) end
return 1`);

/**
 * Gives each kind the name that it has in Redis. Version 0.1.0 did not escape the ambiguous kinds,
 * so a record of one that is still under its old name is moved when it is first asked for.
 */
export class RedisKinds {
  readonly #commands: RedisCommands;
  readonly #claimed = new Set<string>();

  constructor(commands: RedisCommands) {
    this.#commands = commands;
  }

  withRecord<T>(kind: string, key: string, use: (stored: string) => Promise<T>): Promise<T> {
    if (!AMBIGUOUS.test(kind)) return use(unambiguous(kind));
    return this.#commands.get(`${kind}:${key}`).then(async (old) => {
      if (old !== null) await this.#move(kind, key);
      return use(escaped(kind));
    });
  }

  toChange<T>(kind: string, key: string, change: (stored: string) => Promise<T>): Promise<T> {
    return this.withRecord(kind, key, (stored) => {
      if (this.#claimed.has(stored) || !String(key).includes(':')) return change(stored);
      return this.#claim(stored).then(() => change(stored));
    });
  }

  /** Only the permanent records can be found under their old names. */
  async withKind<T>(kind: string, use: (stored: string) => Promise<T>): Promise<T> {
    if (!AMBIGUOUS.test(kind)) return use(unambiguous(kind));
    await inBatches(await this.#commands.members(`index:${kind}`), (key) => this.#move(kind, key));
    return use(escaped(kind));
  }

  #move(kind: string, key: string): Promise<unknown> {
    return this.#commands.runOnIndex(MOVE_RECORD, [kind, escaped(kind), String(key)]);
  }

  async #claim(stored: string): Promise<void> {
    await this.#commands.write({ name: 'remember', keys: [CLAIMED], values: [stored] });
    this.#claimed.add(stored);
  }
}
