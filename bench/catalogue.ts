import type { Job } from './job.js';
import { heap } from './probes/heap.js';
import { idle } from './probes/idle.js';
import { importTime } from './probes/import-time.js';
import { overload } from './probes/overload.js';
import { transfers } from './probes/transfers.js';
import { HTTP_SCENARIOS } from './scenarios/http-scenarios.js';
import { OAUTH_SCENARIOS } from './scenarios/oauth-scenarios.js';
import { SOCKET_SCENARIOS } from './scenarios/socket-scenarios.js';

/** All that can be measured, by the name that the command line takes. */
export const JOBS: Record<string, Job> = {
  ...HTTP_SCENARIOS,
  ...SOCKET_SCENARIOS,
  ...OAUTH_SCENARIOS,
  import: importTime,
  idle,
  heap,
  transfers,
  overload,
};
