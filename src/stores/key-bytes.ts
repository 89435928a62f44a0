/// <reference lib="es2024.string" />

// UTF-8 has no form for half a surrogate pair, and most drivers send U+FFFD in its place, which
// would give different keys one record. Such a key is sent as WTF-8, where the half is encoded like
// any other code point. That also keeps its place in the order.

const LONE_SURROGATE = /(\p{Surrogate})/u;
/** The three bytes of one, read as Latin-1. */
const ENCODED_SURROGATE = /(\xed[\xa0-\xbf][\x80-\xbf])/;

/** What to give a driver for this name: the string itself, unless UTF-8 cannot hold it. */
export function sendable(name: string): string | Buffer {
  return String(name).isWellFormed() ? name : keyToBytes(name);
}

export function keyToBytes(key: string): Buffer {
  const parts = key.split(LONE_SURROGATE).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part);
    const unit = part.charCodeAt(0);
    return Buffer.of(0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f));
  });
  return Buffer.concat(parts);
}

export function keyFromHex(hex: string): string {
  const bytes = Buffer.from(hex, 'hex').toString('latin1');
  const parts = bytes.split(ENCODED_SURROGATE).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part, 'latin1').toString();
    const bits = (at: number) => part.charCodeAt(at) & 0x3f;
    return String.fromCharCode(0xd000 | (bits(1) << 6) | bits(2));
  });
  return parts.join('');
}
