import { isArrayBuffer } from 'node:util/types';

/** Roughly the bytes of heap that V8 takes for each. */
const OBJECT_COST = 56;
const MEMBER_COST = 16;
/** A smaller object is counted again for each message that holds it. */
const MIN_SHARED_SIZE = 1024;

/** The size of text or bytes. Undefined for any other value. */
export function plainSize(value: unknown): number | undefined {
  if (typeof value === 'string') return value.length;
  return ArrayBuffer.isView(value) ? value.byteLength : undefined;
}

/**
 * Estimates the memory that a message keeps alive, and stops counting once that is over `limit`.
 * A large object counts only the first time: it is then added to `counted`.
 */
export function weigh(message: object, counted: WeakSet<object>, limit: number): number {
  const seen = new Set<object>();
  let total = 0;

  function add(value: unknown): void {
    if (typeof value === 'string') total += value.length;
    if (typeof value !== 'object' || value === null || seen.has(value) || counted.has(value))
      return;
    seen.add(value);
    const before = total;
    total += OBJECT_COST + bytesOf(value);
    for (const member of membersOf(value)) {
      if (total > limit) return;
      total += MEMBER_COST;
      add(member);
    }
    if (total - before >= MIN_SHARED_SIZE) counted.add(value);
  }

  try {
    add(message);
  } catch {
    // A getter threw, or the message is nested too deeply. Neither is the sender's concern.
  }
  return total;
}

function bytesOf(value: object): number {
  if (ArrayBuffer.isView(value) || isArrayBuffer(value)) return value.byteLength;
  return Reflect.get(value, Symbol.toStringTag) === 'Blob' ? (value as Blob).size : 0;
}

function membersOf(value: object): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Set) return value;
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  // A socket or a pool lives on without the message, and leads to the rest of the program.
  if (ArrayBuffer.isView(value) || typeof Reflect.get(value, 'emit') === 'function') return [];
  return Object.values(value);
}
