import { onlyOnce } from '../../stores/redis/redis-calls.js';
import { lua } from '../../stores/redis/redis-scripts.js';
import { FEED_FORMAT } from './feed-format.js';
import { ENTRY_BYTES, MAX_CHANGES, PAGE_BYTES, PAGE_ENTRIES, READ_BYTES } from './log.js';

/** KEYS[1] of every script. The other keys are named after it, so they get the client's `keyPrefix`. */
export const META = 'meta';
/** A script reads this many entries at a time, since each may be large. */
const AT_ONCE = 16;
const SWEEP_STEPS = 200;

/**
 * Starts every script. A stream's entry has the id `position-0` and the fields `previous`, `expires`
 * and `data`. `previous` is the position before it in its topic, which shows what is missing.
 *
 * If the feed is not there, as after FLUSHALL, it is made with its horizon at the present. Every
 * cursor from before then gets a reset.
 */
const START = `
local call = redis.call
local time = call('TIME')
local now, micros = time[1] * 1000 + math.floor(time[2] / 1000), time[1] * 1000000 + time[2]
local base = KEYS[1]:sub(1, -${META.length + 1})
local topics, due = base .. 'topics', base .. 'due'
-- Lua's own conversion keeps only 14 digits.
local function digits(number) return ('%.0f'):format(number) end
local function streamOf(topic) return base .. 'topic:' .. topic end

local function readMeta() return unpack(call('HMGET', KEYS[1], 'format', 'origin', 'head', 'horizon')) end
if call('EXISTS', KEYS[1]) == 0 then
  local start = digits(micros)
  call('HSET', KEYS[1], 'format', ${FEED_FORMAT}, 'head', start, 'horizon', start,
    'origin', redis.sha1hex(base .. start):sub(1, 8))
end
local format, origin, head, horizon = readMeta()
if format ~= '${FEED_FORMAT}' then return redis.error_reply('FORMAT ' .. tostring(format)) end
local function lastOf(topic) return digits(call('ZSCORE', topics, topic) or horizon) end`;

/**
 * After the two times, ARGV is the channel, the count and the age to keep, and then the topic and
 * the text of each entry. Each result is the head before the entry and its position, or an error.
 */
export const APPEND = lua(
  `${START}${onlyOnce(`
local function append(topic, text)
  local before, position = head, digits(math.max(head + 1, micros))
  local expires = digits(now + ARGV[5])
  call('XADD', streamOf(topic), 'MAXLEN', ARGV[4], position .. '-0',
    'previous', lastOf(topic), 'expires', expires, 'data', text)
  head = position
  call('ZADD', topics, position, topic)
  call('ZADD', due, 'NX', expires, topic)
  return {before, position}
end

local results, told = {}, {}
for at = 6, #ARGV, 2 do
  local topic = ARGV[at]
  local isDone, result = pcall(append, topic, ARGV[at + 1])
  results[#results + 1] = isDone and result or type(result) == 'table' and result.err or result
  -- An ACL may forbid the channel.
  told[topic] = told[topic] or redis.pcall('PUBLISH', ARGV[3], topic)
end
call('HSET', KEYS[1], 'head', head)`)}`,
);

/** ARGV is the position to look from. The reply is the origin, the head, and any list of changes. */
export const CHANGES = lua(`${START}
if tonumber(ARGV[1]) < tonumber(horizon) then return {origin, head} end
local changed = call('ZRANGEBYSCORE', topics, '(' .. ARGV[1], '+inf', 'WITHSCORES', 'LIMIT', 0, ${MAX_CHANGES})
if #changed == ${2 * MAX_CHANGES} then return {origin, head} end
return {origin, head, changed}`);

/**
 * ARGV is a topic, a position, and whether that must be an entry's, for each page. A page is its
 * `after` and `floor`, and then the position and the text of each entry.
 */
export const READ = lua(`${START}
local function following(topic, after, count)
  return call('XRANGE', streamOf(topic), after .. '-1', '+', 'COUNT', count)
end
local function floorBefore(topic, entry) return entry and entry[2][2] or lastOf(topic) end

local bytes = 0
local function read(topic, after, isEntry)
  local found = following(topic, after, 1)
  if isEntry and floorBefore(topic, found[1]) ~= after then
    after = '0'
    found = following(topic, after, 1)
  end
  local page, full = {after, floorBefore(topic, found[1])}, bytes + ${PAGE_BYTES}
  while #found > 0 do
    for _, entry in ipairs(found) do
      after = entry[1]:sub(1, -3)
      page[#page + 1] = after
      page[#page + 1] = entry[2][6]
      bytes = bytes + ${ENTRY_BYTES} + #entry[2][6]
      if bytes >= full or #page == ${2 + 2 * PAGE_ENTRIES} then return page end
    end
    found = following(topic, after, ${AT_ONCE})
  end
  return page
end

local pages = {}
for at = 1, #ARGV, 3 do
  pages[#pages + 1] = read(ARGV[at], ARGV[at + 1], ARGV[at + 2] == 'true')
  if bytes >= ${READ_BYTES} then break end
end
return pages`);

/** `due` has each topic under the time at which its oldest entry expires, or an earlier one. */
export const SWEEP = lua(`${START}
for _ = 1, ${SWEEP_STEPS} do
  local topic = call('ZRANGEBYSCORE', due, 0, digits(now), 'LIMIT', 0, 1)[1]
  if not topic then return 0 end
  -- A Redis that is full lets a script write only if its first write frees memory.
  call('ZREM', due, topic)
  local stream = streamOf(topic)
  local oldest = call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
  if not oldest then
    horizon = digits(math.max(horizon, lastOf(topic)))
    call('HSET', KEYS[1], 'horizon', horizon)
    call('DEL', stream)
    call('ZREM', topics, topic)
  else
    if tonumber(oldest[2][4]) <= now then call('XDEL', stream, oldest[1]) end
    call('ZADD', due, oldest[2][4], topic)
  end
end
return 1`);
