import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { heap } from './probes/heap.js';
import { idle } from './probes/idle.js';
import { transfers } from './probes/transfers.js';
import { customScenario, SCENARIOS } from './scenarios.js';

const JOBS = { ...SCENARIOS, idle, heap, transfers };

const OPTIONS = {
  rounds: { type: 'string', default: '3' },
  seconds: { type: 'string', default: '3' },
  connections: { type: 'string', default: '50' },
  out: { type: 'string', default: fileURLToPath(new URL('./results', import.meta.url)) },
  profile: { type: 'boolean' },
  routes: { type: 'string' },
  path: { type: 'string' },
  method: { type: 'string' },
  header: { type: 'string', multiple: true },
  body: { type: 'string' },
  help: { type: 'boolean' },
};

export const USAGE = `npm run bench -- [name… | all] [options]

With no name it runs the scenarios that are marked *.
${Object.entries(JOBS)
  .map(([name, { title, atLeast }]) => `  ${name.padEnd(10)} ${atLeast ? '*' : ' '} ${title}`)
  .join('\n')}

  --rounds N         Fresh processes to take the median of (3)
  --seconds N        The length of each measurement (3)
  --connections N    For each server (50)
  --out FOLDER       For results.json and chart.svg (bench/results)
  --profile          Also write a CPU profile of each server there
  --routes MODULE    Measure your own route table, exported as "routes", under the request that
                     --path, --method, --header 'name: value' and --body describe (GET /)`;

/** npm runs a script in the package's folder, and remembers where the user was. */
const fromUser = (path) => resolve(process.env.INIT_CWD ?? '', path);

function wholeNumber(values, name) {
  if (/^[1-9]\d{0,4}$/.test(values[name])) return Number(values[name]);
  throw new Error(`--${name} must be a whole number from 1 to 99999`);
}

function parseHeader(line) {
  const [, name, value] = /^([^:\s]+):\s*(.*)$/.exec(line) ?? [];
  if (name) return [name, value];
  throw new Error(`--header takes 'name: value'`);
}

function ownJob({ routes, path = '/', body, method = body ? 'POST' : 'GET', header = [] }) {
  if (!existsSync(fromUser(routes))) throw new Error(`There is no file ${routes}`);
  if (!path.startsWith('/')) throw new Error('--path must start with "/"');
  const headers = Object.fromEntries(header.map(parseHeader));
  const request = { path, method: method.toUpperCase(), headers, body };
  return ['custom', customScenario(fromUser(routes), request)];
}

function pickJobs(names, values) {
  const unknown = names.find((name) => name !== 'all' && !Object.hasOwn(JOBS, name));
  if (unknown) throw new Error(`There is no scenario "${unknown}"`);
  const stray = ['path', 'method', 'header', 'body'].find((name) => values[name] !== undefined);
  if (stray && !values.routes) throw new Error(`--${stray} needs --routes`);

  const byDefault = names.length === 0 && !values.routes;
  const jobs = Object.entries(JOBS).filter(([name, { atLeast }]) =>
    byDefault ? atLeast : names.includes(name) || names.includes('all'),
  );
  return values.routes ? [...jobs, ownJob(values)] : jobs;
}

export function readArguments() {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const options = {
    rounds: wholeNumber(values, 'rounds'),
    seconds: wholeNumber(values, 'seconds'),
    connections: wholeNumber(values, 'connections'),
    out: fromUser(values.out),
    profile: values.profile,
  };
  return { help: values.help, jobs: pickJobs(positionals, values), options };
}
