import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { afterAll, beforeEach, expect } from 'vitest';
import { startChild } from '../support/child.js';

/** The aim is about a second of CPU. This leaves room for a slow machine, and none for a blow-up. */
const MAX_TURN = 3000;
const SERVER = fileURLToPath(new URL('small-server.mjs', import.meta.url));

/** The same cases on every run. To search further, set MEMORY_SEED and MEMORY_RUNS. */
export function casesOf(arbitrary, count) {
  const { MEMORY_SEED = 20_260_101, MEMORY_RUNS = count } = process.env;
  const options = { seed: Number(MEMORY_SEED), numRuns: Number(MEMORY_RUNS), unbiased: true };
  return fc.sample(arbitrary, options);
}

/** Keeps a server with a 256 MB heap running for the file's tests, so that a leak adds up. */
export function useSmallHeap() {
  let running;
  beforeEach(async () => {
    if (running?.child.exitCode === null && running.child.signalCode === null) return;
    const args = ['--max-old-space-size=256', SERVER];
    running = await startChild(process.execPath, args, { ready: /http:\S+(?=\n)/ });
  });
  afterAll(() => running?.stop());

  return {
    url: (path) => new URL(path, running.match[0]),
    /** Checks that the server is alive and has not been held up, and returns its report. */
    async expectWell() {
      const reply = await fetch(this.url('/report')).catch(() => expect.fail(running.output()));
      const report = await reply.json();
      if (process.env.MEMORY_RUNS)
        console.log(`TURN ${Math.round(report.longestTurn)} ${expect.getState().currentTestName}`);
      expect(report.longestTurn).toBeLessThan(MAX_TURN);
      return report;
    },
  };
}
