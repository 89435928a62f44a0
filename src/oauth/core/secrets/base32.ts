const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

/** RFC 4648 base32 without padding, as authenticator apps take it. */
export function encodeBase32(bytes: Uint8Array): string {
  let text = '';
  let pending = 0;
  let bits = 0;
  for (const byte of bytes) {
    pending = (pending << 8) | byte;
    for (bits += 8; bits >= 5; bits -= 5) text += ALPHABET[(pending >>> (bits - 5)) & 31];
  }
  return bits > 0 ? text + ALPHABET[(pending << (5 - bits)) & 31] : text;
}

/** Takes any letter case, spaces and padding. Gives `undefined` for anything else. */
export function decodeBase32(text: string): Buffer | undefined {
  const match = /^([a-z2-7]*)=*$/i.exec(text.replaceAll(' ', ''));
  if (match?.[1] === undefined) return undefined;

  const bytes: number[] = [];
  let pending = 0;
  let bits = 0;
  for (const letter of match[1].toUpperCase()) {
    pending = (pending << 5) | ALPHABET.indexOf(letter);
    bits += 5;
    if (bits < 8) continue;
    bits -= 8;
    bytes.push((pending >>> bits) & 255);
  }
  return Buffer.from(bytes);
}
