import { is } from '../../options.js';

const NAME = /^[^\p{Cc}\p{Cs}]{1,256}$/u;

/** The rule for a username, a client's id and a name that a page shows. */
export const isName = is.rule(
  'text of 1 to 256 characters, none of them a control character',
  (value) => typeof value === 'string' && NAME.test(value),
);

/** No account has a longer name, so no other spelling of one is worth the work. */
const MAX_TYPED_LENGTH = 1024;

/**
 * The names that a user who typed this may have meant, the exact one first. A phone's keyboard
 * capitalises the first letter and adds a space, and systems differ in how they compose accents.
 */
export function spellingsOf(typed: string): string[] {
  if (typed.length > MAX_TYPED_LENGTH) return [typed];
  const trimmed = typed.trim() || typed;
  const forms = [trimmed, ...['NFC', 'NFD', 'NFKC'].map((form) => trimmed.normalize(form))];
  const cases = forms.flatMap((name) => [
    name.replace(/^./u, (first) => first.toLowerCase()),
    name.toLowerCase(),
    name.toLowerCase().replace(/^./u, (first) => first.toUpperCase()),
  ]);
  return [...new Set([typed, ...forms, ...cases])];
}

/** The same for all spellings of a name. */
export function foldName(typed: string): string {
  return typed.slice(0, MAX_TYPED_LENGTH).trim().normalize('NFKC').toLowerCase();
}
