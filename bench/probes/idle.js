import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { openMany, openSocket } from '../load/sockets.js';
import { withServers } from '../server-process.js';

const MAX_RATIO = 1.5;
/** Opened before the count starts, so that compiled code is not charged to the connections. */
const WARM_UP = 2000;

async function openStream(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  if (response.statusCode !== 200) throw new Error(`The event stream gave ${response.statusCode}`);
  return response.on('error', () => {}).resume();
}

const KINDS = [
  { name: 'ws, WebSocket', app: 'ws.broadcast', open: openSocket },
  { name: 'Drover, WebSocket', app: 'drover.broadcast', open: openSocket },
  { name: 'node:http, event stream', app: 'node.events', open: openStream },
  { name: 'Drover, event stream', app: 'drover.events', open: openStream },
];

async function settled(server) {
  await server.usage({ collect: true });
  await sleep(500);
  return server.usage({ collect: true });
}

function bytesForEach(kind, count, workspace) {
  return withServers([kind], workspace, async ([server]) => {
    const open = () => kind.open(server.url);
    await openMany(WARM_UP, open);
    const before = await settled(server);
    await openMany(count, open);
    const after = await settled(server);
    return { heap: (after.heap - before.heap) / count, rss: (after.rss - before.rss) / count };
  });
}

export const idle = {
  title: `Bytes for each idle connection (Drover's heap at most ${MAX_RATIO} x ws)`,
  async run(workspace, progress) {
    const rows = [];
    for (const connections of [1000, 10_000]) {
      let baseline;
      for (const kind of KINDS) {
        progress(`${kind.name}, ${connections}`);
        const { heap, rss } = await bytesForEach(kind, connections, workspace);
        baseline ??= { heap, rss };
        const ratios = { 'heap x ws': heap / baseline.heap, 'RSS x ws': rss / baseline.rss };
        rows.push({ server: kind.name, connections, heap, RSS: rss, ...ratios });
      }
    }
    const judged = rows.filter(({ server }) => server.startsWith('Drover'));
    return { rows, met: judged.every((row) => row['heap x ws'] <= MAX_RATIO) };
  },
};
