import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/run.js';

const markdownIn = (folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`);

export const pages = ['README.md', ...markdownIn('guide'), ...markdownIn('manual')].map((path) => ({
  path,
  text: readFileSync(join(ROOT, path), 'utf8'),
}));

/** Each `ts` block, with the `console` block that follows it, if one does. */
export const examples = pages.flatMap(({ path, text }) => {
  const blocks = [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)];
  return blocks.flatMap(({ 1: language, 2: code, index }, position) => {
    if (language !== 'ts') return [];
    const line = text.slice(0, index).split('\n').length;
    const [, nextLanguage, next] = blocks[position + 1] ?? [];
    return [{ name: `${path}:${line}`, code, transcript: nextLanguage === 'console' ? next : '' }];
  });
});
