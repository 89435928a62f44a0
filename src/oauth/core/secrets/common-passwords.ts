/** The list leaves out repeats and runs, which guessers try up to about this length. */
const MAX_PATTERN_LENGTH = 20;
const REPEAT = /^([ -~]{1,4})\1+$/;
const RUNS = ['01234567890123456789', 'abcdefghijklmnopqrstuvwxyz', 'qwertyuiopasdfghjklzxcvbnm'];

let loaded: Promise<ReadonlySet<string>> | undefined;

/** Whether guessers try this password early. Give it in lower case. The list loads on first use. */
export async function isCommonPassword(password: string): Promise<boolean> {
  if (password.length <= MAX_PATTERN_LENGTH && isPattern(password)) return true;
  loaded ??= import('@zxcvbn-ts/language-common').then(
    ({ dictionary }) => new Set(dictionary['passwords-common']),
  );
  return (await loaded).has(password);
}

function isPattern(password: string): boolean {
  const reversed = [...password].reverse().join('');
  return (
    REPEAT.test(password) || RUNS.some((run) => run.includes(password) || run.includes(reversed))
  );
}
