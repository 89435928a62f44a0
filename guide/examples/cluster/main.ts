// Several workers on one port, sharing messages and tokens through Redis. After `npm run build`:
//
//   REDIS_URL=redis://127.0.0.1:6379 CLIENT_SECRET=… npx tsx guide/examples/cluster/main.ts
//
// PORT (8080) and WORKERS (one for each core) are optional.
import cluster from 'node:cluster';
import { availableParallelism } from 'node:os';
import { supervise } from './primary.js';
import { work } from './worker.js';

const { REDIS_URL, CLIENT_SECRET, PORT = '8080', WORKERS } = process.env;
if (!REDIS_URL || !CLIENT_SECRET) throw new Error('Set REDIS_URL and CLIENT_SECRET');

if (cluster.isPrimary) supervise(Number(WORKERS ?? availableParallelism()));
else await work({ redisUrl: REDIS_URL, clientSecret: CLIENT_SECRET, port: Number(PORT) });
