import { type KeyRange, nextKey } from '../key-order.js';
import type { RedisCommands } from './redis-commands.js';
import { INDEX_UPKEEP, lua, RECEIPT_SUFFIX, readKey, SHOW_KEY } from './redis-scripts.js';

/** Keys that one call looks at while it builds or repairs an index. That takes a few milliseconds. */
const STEP = 1000;
/** Permanent keys that each page checks on the side. */
const SPOT_CHECK = 200;
/** A process of version 0.1.0 may be writing all the while. */
const MAX_REPAIRS = 2;

/** ARGV[1] is the kind. The sizes differ once version 0.1.0 has added or deleted a permanent record. */
const INDEX = `${INDEX_UPKEEP}
local kind = ARGV[1]
local start = base .. kind .. ':'
local order, due, permanent = base .. 'order/' .. kind, base .. 'due/' .. kind, base .. 'index:' .. kind

local function sizesAgree()
  return call('ZCARD', order) - call('ZCARD', due) == call('SCARD', permanent) and 1 or 0
end

local function addMissing(cursor, count)
  local found = call('SSCAN', permanent, cursor, 'COUNT', count)
  for _, key in ipairs(found[2]) do
    if not call('ZSCORE', order, key) or call('ZSCORE', due, key) then track(kind, key) end
  end
  return found[1]
end`;

/** ARGV goes on with the pass and its cursor. Returns the next cursor, and whether the sizes agree. */
const PASS_STEP = lua(String.raw`${INDEX}
local passes = { addMissing = addMissing }

local function mark(isBuilt)
  scanned[kind] = isBuilt
  call('SET', KEYS[1], cjson.encode(scanned))
end

function passes.build(cursor, count)
  -- From here on, writes keep the index.
  if not scanned[kind] then mark(0) end
  local pattern = start:gsub('[%[%]*?\\]', '\\%0') .. '*'
  local found = call('SCAN', cursor, 'MATCH', pattern, 'COUNT', count)
  for _, name in ipairs(found[2]) do
    local isReceipt = kind == 'receipt' and name:find('%${RECEIPT_SUFFIX}$')
    if not isReceipt then track(kind, name:sub(#start + 1)) end
  end
  if found[1] == '0' then mark(1) end
  return found[1]
end

function passes.dropDeleted(cursor, count)
  local found = call('ZSCAN', order, cursor, 'COUNT', count)
  for at = 1, #found[2], 2 do
    local key = found[2][at]
    if call('SISMEMBER', permanent, key) == 0 and not call('ZSCORE', due, key) then track(kind, key) end
  end
  return found[1]
end

return {passes[ARGV[2]](ARGV[3], ${STEP}), sizesAgree()}`);

/** ARGV goes on with the spot check's cursor, the bounds and the limit. */
const READ_PAGE = lua(`${INDEX}${SHOW_KEY}
if scanned[kind] ~= 1 then return {} end
prune(kind)
local cursor = addMissing(ARGV[2], ${SPOT_CHECK})
local page = {}
for at, key in ipairs(call('ZRANGEBYLEX', order, ARGV[3], ARGV[4], 'LIMIT', 0, ARGV[5])) do
  local text = call('GET', start .. key)
  if not text then track(kind, key) end
  -- Version 0.1.0 stored a value of undefined as that word.
  page[at] = {showKey(key), text ~= 'undefined' and text or nil}
end
return {cursor, sizesAgree(), page}`);

type Pass = 'build' | 'addMissing' | 'dropDeleted';
type Page = [cursor?: unknown, sizesAgree?: number, entries?: [key: unknown, text?: unknown][]];

/**
 * Scans through an index that a kind gets when it is first scanned, and that writes keep from then on.
 *
 * Version 0.1.0 keeps only the set of permanent keys. So the index is compared with that set: in
 * full by a process's first scan and whenever their sizes differ, and a little by every page.
 */
export class RedisScanner {
  readonly #commands: RedisCommands;
  /** For each kind that this process has compared in full, where its spot check goes on. */
  readonly #cursors = new Map<string, string>();
  readonly #repairs = new Map<string, Promise<void>>();

  constructor(commands: RedisCommands) {
    this.#commands = commands;
  }

  async scan(kind: string, { from, to, limit }: KeyRange) {
    const found: { key: string; text: string }[] = [];
    let start = from;
    let repairs = 0;
    while (found.length < limit) {
      const wanted = limit - found.length;
      const checkFrom = this.#cursors.get(kind);
      const bounds = [`[${start}`, to === undefined ? '+' : `(${to}`];
      const values = [kind, checkFrom ?? '0', ...bounds, String(wanted)];
      const reply = await this.#commands.runOnIndex(READ_PAGE, values);
      const [cursor, sizesAgree, entries] = reply as Page;

      const isTrusted = Number(sizesAgree) === 1 && checkFrom !== undefined;
      if (!isTrusted && repairs++ < MAX_REPAIRS) {
        await this.#repairOnce(kind, entries === undefined ? 'build' : 'addMissing');
        [found.length, start] = [0, from];
        continue;
      }
      if (entries === undefined) throw new Error('the index of the kind keeps disappearing');

      this.#cursors.set(kind, String(cursor));
      for (const [shown, text] of entries) {
        const key = readKey(shown);
        if (text !== undefined) found.push({ key, text: String(text) });
        start = nextKey(key);
      }
      if (entries.length < wanted) break;
    }
    return found;
  }

  #repairOnce(kind: string, first: Pass): Promise<void> {
    let repair = this.#repairs.get(kind);
    if (repair === undefined) {
      repair = this.#repair(kind, first).finally(() => this.#repairs.delete(kind));
      this.#repairs.set(kind, repair);
    }
    return repair;
  }

  async #repair(kind: string, first: Pass): Promise<void> {
    if (!(await this.#runPass(kind, first))) await this.#runPass(kind, 'dropDeleted');
    this.#cursors.set(kind, '0');
  }

  /** Returns whether the sizes agree at its end. */
  async #runPass(kind: string, pass: Pass): Promise<boolean> {
    for (let cursor = '0'; ; ) {
      const reply = await this.#commands.runOnIndex(PASS_STEP, [kind, pass, cursor]);
      const [next, sizesAgree] = reply as [unknown, unknown];
      cursor = String(next);
      if (cursor === '0') return Number(sizesAgree) === 1;
    }
  }
}
