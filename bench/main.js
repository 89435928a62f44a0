// `npm run bench -- --help` lists what it can do, and guide/benchmarks.md explains the method.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readArguments, USAGE } from './arguments.js';
import { compare } from './compare.js';
import { isInstalled, leaveServerCore, machine } from './machine.js';
import { drawChart } from './report/chart.js';
import { formatComparison, formatProbe } from './report/table.js';
import { withWorkspace } from './workspace.js';

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
  else if (text) console.error(text);
}

async function runJob(job, options, progress) {
  const { title, needs } = job;
  if (needs && !isInstalled(needs)) {
    const skipped = `${needs} is not installed`;
    return { result: { skipped }, text: `${title}: skipped, since ${skipped}\n` };
  }
  return withWorkspace(job, async (workspace) => {
    if (job.run) {
      const result = await job.run(workspace, progress);
      return { result, text: formatProbe(title, result) };
    }
    const comparisons = await compare(job, options, workspace, progress);
    const tables = comparisons.map((comparison) => formatComparison(title, comparison));
    return { result: { comparisons }, text: tables.join('\n') };
  });
}

async function save(results, { out, ...options }) {
  const report = { date: new Date(), machine, options, results };
  await mkdir(out, { recursive: true });
  await writeFile(join(out, 'results.json'), `${JSON.stringify(report, null, 2)}\n`);
  await writeFile(join(out, 'chart.svg'), drawChart(results));
}

async function main({ jobs, options }) {
  const sharing = machine.pinned ? 'The servers share one core' : 'The servers are not pinned';
  console.log(`Node ${machine.node} on ${machine.cores} x ${machine.cpu}. ${sharing}.\n`);
  leaveServerCore();

  const results = [];
  for (const [index, [name, job]] of jobs.entries()) {
    const progress = (step) => showProgress(`[${index + 1}/${jobs.length}] ${name}: ${step}`);
    const { result, text } = await runJob(job, options, progress).finally(() => showProgress(''));
    console.log(text);
    results.push({ name, title: job.title, ...result });
    await save(results, options);
  }
  console.log(`results.json and chart.svg are in ${options.out}`);
}

function giveUp(error) {
  console.error(error.message);
  process.exit(1);
}

let command;
try {
  command = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
if (command.help) console.log(USAGE);
else await main(command).catch(giveUp);
