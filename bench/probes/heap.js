import { autocannon } from '../load/http.js';
import { echo } from '../requests.js';
import { withServers } from '../server-process.js';

const STEP = 100_000;
const STEPS = 10;
/** One byte for each request. */
const MAX_GROWTH = STEP * STEPS;

export const heap = {
  title: 'Heap after collection, over a million JSON POSTs',
  run: (workspace, progress) =>
    withServers([{ name: 'Drover', app: 'drover.echo' }], workspace, async ([server]) => {
      const request = await echo(server);
      const rows = [];
      // The first step is the warm-up.
      for (let step = 0; step <= STEPS; step++) {
        progress(`step ${step} of ${STEPS}`);
        const { failed } = await autocannon(request, { amount: STEP, connections: 50 });
        if (failed > 0) throw new Error(`${failed} requests failed`);
        rows.push({ requests: step * STEP, bytes: (await server.usage({ collect: true })).heap });
      }
      return { rows, met: rows.at(-1).bytes - rows[0].bytes < MAX_GROWTH };
    }),
};
