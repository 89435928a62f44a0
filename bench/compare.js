import { join } from 'node:path';
import { withServers } from './server-process.js';
import { median, spread } from './statistics.js';

// Both are for each server, since they share a core with each other and with their compilers.
const WARM_UP_SECONDS = 2;
/** V8 compiles every server's hot code again once clients have left and new ones have come. */
const SETTLE_SECONDS = 1;

async function sample(server, load, request, options) {
  const before = await server.usage();
  const start = performance.now();
  const { count, failed, p99 } = await load(request, options);
  const seconds = (performance.now() - start) / 1000;
  const after = await server.usage();
  if (failed > 0 || count === 0) {
    throw new Error(`${server.name} failed ${failed} requests under load, and served ${count}`);
  }
  const perCpuSecond = count / (after.cpuSeconds - before.cpuSeconds);
  return { perSecond: count / seconds, perCpuSecond, p99, rss: after.rss };
}

/** Fresh processes, all loaded at the same moment, so that the machine's noise hits them alike. */
function runRound(scenario, options, workspace, progress) {
  const specs = scenario.servers.map((spec) => withProfile(spec, options));
  return withServers(specs, workspace, async (servers) => {
    const requests = [];
    for (const [index, server] of servers.entries()) {
      requests.push(await scenario.prepare(server, specs[index], options));
    }
    const loadAll = (load, seconds) => {
      const settings = { ...options, ...workspace, seconds };
      return Promise.all(servers.map((server, at) => sample(server, load, requests[at], settings)));
    };

    const loads = Object.entries(scenario.loads);
    progress('warming up');
    await loadAll(loads[0][1], WARM_UP_SECONDS * servers.length);
    const samples = {};
    for (const [name, load] of loads) {
      progress(name);
      await loadAll(load, SETTLE_SECONDS * servers.length);
      samples[name] = await loadAll(load, options.seconds);
    }
    return samples;
  });
}

function withProfile(spec, { profile, out }) {
  if (!profile) return spec;
  const folder = join(out, 'profiles', spec.name.replace(/\W+/g, '-'));
  return { ...spec, flags: [...(spec.flags ?? []), '--cpu-prof', `--cpu-prof-dir=${folder}`] };
}

/** `rounds[round][server]` is a sample. Ratios are taken within a round. */
function summarize({ servers, baseline }, rounds) {
  const base = servers.findIndex(({ name }) => name === baseline);
  return servers.map(({ name }, index) => {
    const medianOf = (key) => median(rounds.map((samples) => samples[index][key]));
    const ratioIn = (samples) => samples[index].perCpuSecond / samples[base].perCpuSecond;
    return {
      server: name,
      perSecond: medianOf('perSecond'),
      perCpuSecond: medianOf('perCpuSecond'),
      p99: medianOf('p99'),
      rss: medianOf('rss'),
      ratio: baseline && spread(rounds.map(ratioIn)),
    };
  });
}

/** Runs a scenario, and gives one comparison for each of its load generators. */
export async function compare(scenario, options, workspace, progress) {
  const rounds = [];
  for (let round = 1; round <= options.rounds; round++) {
    const report = (load) => progress(`round ${round} of ${options.rounds}, ${load}`);
    rounds.push(await runRound(scenario, options, workspace, report));
  }
  const { baseline, atLeast } = scenario;
  return Object.keys(scenario.loads).map((load) => {
    const samples = rounds.map((round) => round[load]);
    const rows = summarize(scenario, samples);
    return { load, baseline, atLeast, met: atLeast && rows[0].ratio.median >= atLeast, rows };
  });
}
