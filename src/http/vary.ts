import { splitMembers } from './syntax.js';

/** Joins two Vary values, naming each header once. `*` stands for them all. */
export function mergeVary(a: string | undefined, b: string): string {
  if (!a || a === b) return b;

  const names = new Map<string, string>();
  for (const name of [...splitMembers(a, ','), ...splitMembers(b, ',')]) {
    if (!names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return names.has('*') ? '*' : [...names.values()].join(', ');
}
