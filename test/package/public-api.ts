import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/run.js';

const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(?:class|const|function|interface|type) ([\w$]+)/;
const LINK = /^(?:import|export) (?:type )?\{(.*)\} from '(\..*)\.js'/s;

/** The top-level statements of a built declaration file, without comments. */
function read(file) {
  const text = readFileSync(file, 'utf8').replace(/^ *\/\*\*.*?\*\/\n/gms, '');
  const module = { declared: new Map(), linked: new Map(), exported: [] };
  const target = (path) => join(dirname(file), `${path}.d.ts`);

  for (const statement of text.trim().split(/\n(?=[a-z])/)) {
    const [, name] = DECLARATION.exec(statement) ?? [];
    const [, list, path] = LINK.exec(statement) ?? [];
    const [, everything] = /^export \* from '(.*)\.js'/.exec(statement) ?? [];
    if (name) {
      const bare = statement.replace(/^(export )?(declare )?/, '');
      module.declared.set(name, [...(module.declared.get(name) ?? []), bare]);
    }
    const names = everything
      ? read(target(everything)).exported
      : (list?.match(/[\w$]+(?=\s*(,|$))/g) ?? []);
    for (const each of names) module.linked.set(each, target(path ?? everything));
    if (statement.startsWith('export')) module.exported.push(...(name ? [name] : names));
  }
  return module;
}

/** Collects a name's declaration, and those of all that it mentions. */
function collect(file, name, found) {
  const { declared, linked } = read(file);
  if (linked.has(name)) return collect(linked.get(name), name, found);
  const text = declared.get(name)?.join('\n');
  if (text === undefined || found.has(text)) return;
  found.set(text, name);
  for (const [, path, member] of text.matchAll(/import\(["'](\.[^"']*)\.js["']\)\.(\w+)/g)) {
    collect(join(dirname(file), `${path}.d.ts`), member, found);
  }
  for (const word of new Set(text.match(/\b[A-Z][\w$]*|(?<=typeof )\w+/g))) {
    collect(file, word, found);
  }
}

const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** For each entry point, the names that it exports, types included. */
export const entryPoints = Object.entries(exports).map(([path, { types }]) => ({
  specifier: `drover${path.slice(1)}`,
  file: join(ROOT, types),
  names: read(join(ROOT, types)).exported.toSorted(),
}));

/** Every declaration that a user's program can reach, wherever in the source it stands. */
export function describeApi() {
  const found = new Map();
  for (const { file, names } of entryPoints) for (const name of names) collect(file, name, found);
  const declarations = [...found]
    .map(([text, name]) => [name, text.replace(/import\(["']\.[^)]*\)\./g, '')])
    .sort()
    .map(([, text]) => text);
  const lists = entryPoints.map(({ specifier, names }) => `${specifier}\n  ${names.join('\n  ')}`);
  return `${[...lists, ...declarations].join('\n\n')}\n`;
}
