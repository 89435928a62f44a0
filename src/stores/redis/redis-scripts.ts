import { keyFromHex } from '../key-bytes.js';
import { MAX_BATCH } from '../turn-batch.js';
import { onlyOnce } from './redis-calls.js';

/** No record has this name, since it has no colon. It holds a JSON object with a member for each. */
export const SCANNED_KINDS = 'scanned';
/** Tells the receipts of batches from a program's own records of the kind `receipt`. */
export const RECEIPT_SUFFIX = '.batch';

/** A script is sent with every call, so its comments and indentation are left out. */
export const lua = (source: string) => source.replace(/^ *(--.*\n)?/gm, '');

/** Clients decode a reply as UTF-8, so a key with half a surrogate pair is sent in hex. */
export const SHOW_KEY = String.raw`
local function showKey(key)
  if not key:find('\237[\160-\191]') then return '=' .. key end
  return '#' .. key:gsub('.', function(byte) return ('%02x'):format(byte:byte()) end)
end`;

export function readKey(shown: unknown): string {
  const text = String(shown);
  return text.startsWith('#') ? keyFromHex(text.slice(1)) : text.slice(1);
}

/** Reads through a script, which goes to the primary and past any cache in the client. */
export const READ_KEYS = `return redis.call('MGET', unpack(KEYS))`;
export const READ_MEMBERS = lua(`${SHOW_KEY}
local keys = redis.call('SMEMBERS', KEYS[1])
for at, key in ipairs(keys) do keys[at] = showKey(key) end
return keys`);

/**
 * Starts a script that keeps the scan index, with {@link SCANNED_KINDS} as KEYS[1]. A kind that has
 * been scanned has two sorted sets: `order/` with all its keys, and `due/` with the expiring ones by
 * their expiry. `track` makes both, and the set of permanent keys, agree with one record.
 */
export const INDEX_UPKEEP = `
local call = redis.call
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local base = KEYS[1]:sub(1, -${SCANNED_KINDS.length + 1})
local scanned = cjson.decode(call('GET', KEYS[1]) or '{}')

local function track(kind, key)
  local ttl = call('PTTL', base .. kind .. ':' .. key)
  local order, due = base .. 'order/' .. kind, base .. 'due/' .. kind
  if ttl == -2 then call('ZREM', order, key) else call('ZADD', order, 0, key) end
  if ttl < 0 then call('ZREM', due, key) else call('ZADD', due, now + ttl, key) end
  call(ttl == -1 and 'SADD' or 'SREM', base .. 'index:' .. kind, key)
end

-- Takes out more expired keys than one batch can add.
local function prune(kind)
  local due = call('ZRANGEBYSCORE', base .. 'due/' .. kind, 0, now, 'LIMIT', 0, ${2 * MAX_BATCH})
  for _, key in ipairs(due) do track(kind, key) end
end`;

/** One write for {@link WRITE_BATCH}: a function in it, and that function's keys and arguments. */
export interface RedisWrite {
  readonly name:
    | 'add'
    | 'addExpiring'
    | 'replace'
    | 'delete'
    | 'advance'
    | 'count'
    | 'raiseFormat'
    | 'remember';
  readonly keys: readonly string[];
  readonly values: readonly string[];
}

/**
 * Runs a batch of writes. KEYS is the scanned kinds, the receipt, then each write's keys. ARGV is
 * the two times, then each write's name and values. Each result is a number or an error message.
 */
export const WRITE_BATCH = lua(
  INDEX_UPKEEP +
    onlyOnce(`
local keyAt, valueAt = 2, 2
local function nextKey() keyAt = keyAt + 1 return KEYS[keyAt] end
local function nextValue() valueAt = valueAt + 1 return ARGV[valueAt] end

-- The record of the present write, the set of its kind's permanent keys, and its key.
local record, index, key
local function nextRecord() record, index, key = nextKey(), nextKey(), nextValue() end
local function put(value, ttl)
  if ttl == '' then call('SET', record, value, 'KEEPTTL') return 1 end
  if ttl == 'Infinity' then call('SET', record, value) call('SADD', index, key) return 1 end
  if ttl == '0' then call('DEL', record) else call('SET', record, value, 'PX', ttl) end
  call('SREM', index, key)
  return 1
end

-- Each write takes all its keys and values before its first call, which may fail.
local writes = {}
function writes.addExpiring()
  record = nextKey()
  return call('SET', record, nextValue(), 'NX', 'PX', nextValue()) and 1 or 0
end
function writes.add()
  nextRecord()
  local value, ttl = nextValue(), nextValue()
  return call('GET', record) and 0 or put(value, ttl)
end
function writes.replace()
  nextRecord()
  local previous, value, ttl = nextValue(), nextValue(), nextValue()
  return call('GET', record) == previous and put(value, ttl) or 0
end
function writes.delete()
  nextRecord()
  call('SREM', index, key)
  return call('DEL', record)
end
function writes.advance()
  nextRecord()
  local value, last = nextValue(), call('GET', record)
  if last and not tonumber(last) then return 'the value is not a number' end
  return last and tonumber(last) >= tonumber(value) and 0 or put(value, 'Infinity')
end
function writes.count()
  nextRecord()
  local ttl = nextValue()
  return call('GET', record) and call('INCR', record) or put(1, ttl)
end
function writes.raiseFormat()
  local name, format = nextKey(), nextValue()
  if (tonumber(call('GET', name)) or 0) < tonumber(format) then call('SET', name, format) end
  return 1
end
function writes.remember()
  return call('SADD', nextKey(), nextValue())
end

local results, changed = {}, {}
local function write(name)
  record = nil
  local result = writes[name]()
  if record and next(scanned) then
    local kind, key = record:match('^([^:]*):(.*)', #base + 1)
    if scanned[kind] then track(kind, key) changed[kind] = true end
  end
  return result
end
while valueAt < #ARGV do
  local _, result = pcall(write, nextValue())
  results[#results + 1] = type(result) == 'table' and result.err or result
end
for kind in pairs(changed) do pcall(prune, kind) end`),
);
