/** Far above any code, with a space after each character. */
const MAX_CODE_LENGTH = 512;
const DIGIT = /\p{Nd}/u;

/**
 * A code in lower-case ASCII, whatever the keyboard: without spaces, dashes and invisible marks,
 * and with wide letters and the digits of other scripts made plain.
 */
export function plainCode(typed: string): string {
  return typed
    .slice(0, MAX_CODE_LENGTH)
    .normalize('NFKC')
    .replace(/[\s\p{Pd}\p{Cf}\u2212\u30fc]/gu, '')
    .replace(/\p{Nd}/gu, plainDigit)
    .toLowerCase();
}

/** Unicode puts the digits of each script in a row, from 0 to 9. Some rows are neighbours. */
function plainDigit(digit: string): string {
  const point = digit.codePointAt(0) ?? 0;
  let zero = point;
  while (DIGIT.test(String.fromCodePoint(zero - 1))) zero--;
  return String((point - zero) % 10);
}
