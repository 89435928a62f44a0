import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeEach, describe, it } from 'vitest';

/** The full path of the first of these programs on PATH. */
export function findProgram(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/**
 * A suite that needs an installed program. Without it the suite is skipped and says why, or fails
 * where REQUIRE_PROGRAMS is set, as in CI.
 */
export function describeWith(program, title, suite) {
  if (findProgram(program)) return describe(title, suite);

  const reason = `${program} is not installed`;
  describe(title, () => {
    beforeEach((context) => {
      if (process.env.REQUIRE_PROGRAMS) return;
      console.warn(`Skipped "${title}": ${reason}`);
      context.skip(reason);
    });
    it(`needs ${program}`, () => {
      throw new Error(reason);
    });
  });
}
