import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { withOtherBuild } from '../builds.js';
import { send } from '../checks/send.js';
import { CLIENT } from '../fixtures.js';
import type { Probe, Row } from '../job.js';
import { isInstalled } from '../machine.js';
import { withServer } from '../server-process.js';
import { startRelay } from '../services/delaying-relay.js';
import { startPgBouncer } from '../services/postgres.js';
import { median } from '../statistics.js';

const DELAY = 20;
const TIMES_CAPACITY = 5;
/** The capacity is the best rate of these numbers of clients, each of which waits for its replies. */
const CLIENTS = [20, 40, 60];
/** Milliseconds of load before counting starts, so that a queue has had time to build up. */
const SETTLE = 3000;
/** More than can be waiting for a reply at once, so that no token is sent twice. */
const LOGINS = 4000;

const BACKENDS = `SELECT count(*)::integer AS count FROM pg_stat_activity
  WHERE datname = $1 AND backend_type = 'client backend'`;

interface Reply {
  isOk: boolean;
  sentAt: number;
  endedAt: number;
}

/** Refreshes a login that is not in use. One that is refused keeps its token, which must work later. */
async function refresher(url: string) {
  const tokens: string[] = JSON.parse((await send(`${url}/logins?count=${LOGINS}`)).text);
  const agent = new Agent({ keepAlive: true, timeout: 2000 });
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const options = { agent, method: 'POST', auth: `${CLIENT.id}:${CLIENT.secret}`, headers };

  return async (): Promise<Reply> => {
    const token = tokens.pop();
    assert(token, 'Every login is waiting for a reply');
    const sentAt = performance.now();
    const post = request(`${url}/token`, options);
    post.end(`grant_type=refresh_token&refresh_token=${token}`);
    const [response] = await once(post, 'response');
    const body = (await json(response)) as { refresh_token?: string };
    assert([200, 503].includes(response.statusCode), `A login was lost: ${JSON.stringify(body)}`);
    tokens.push(body.refresh_token ?? token);
    return { isOk: response.statusCode === 200, sentAt, endedAt: performance.now() };
  };
}

type Refresh = Awaited<ReturnType<typeof refresher>>;
type Loader = (until: number) => Promise<Reply[]>;

const byClients = (refresh: Refresh, length: number): Loader => {
  async function client(until: number) {
    const replies: Reply[] = [];
    while (performance.now() < until) replies.push(await refresh());
    return replies;
  }
  return async (until) => (await Promise.all(Array.from({ length }, () => client(until)))).flat();
};

/** Sends at a steady rate, however slow the replies are. */
const atRate =
  (refresh: Refresh, perSecond: number): Loader =>
  async (until) => {
    const replies: Promise<Reply>[] = [];
    for (const start = performance.now(); performance.now() < until; await sleep(1)) {
      while (replies.length < ((performance.now() - start) * perSecond) / 1000) {
        replies.push(refresh());
        // A failure is thrown below, once the load has ended.
        replies.at(-1)?.catch(() => {});
      }
    }
    return Promise.all(replies);
  };

async function measure(loader: Loader, settle: number, seconds: number) {
  const from = performance.now() + settle;
  const until = from + seconds * 1000;
  const replies = (await loader(until)).filter(({ endedAt }) => endedAt >= from && endedAt < until);
  const times = (wanted: boolean) =>
    replies.filter(({ isOk }) => isOk === wanted).map(({ sentAt, endedAt }) => endedAt - sentAt);
  return { rate: times(true).length / seconds, ok: times(true), refused: times(false) };
}

async function overloadRow(url: string, seconds: number, countBackends: () => Promise<number>) {
  const refresh = await refresher(url);
  let capacity = 0;
  for (const clients of CLIENTS) {
    const { rate } = await measure(byClients(refresh, clients), SETTLE / 3, seconds);
    capacity = Math.max(capacity, rate);
  }

  const counts: Promise<number>[] = [];
  const watcher = setInterval(() => counts.push(countBackends()), 100);
  const offered = TIMES_CAPACITY * capacity;
  const { rate, ok, refused } = await measure(
    atRate(refresh, offered),
    SETTLE,
    3 * seconds,
  ).finally(() => clearInterval(watcher));
  return {
    'capacity/s': capacity,
    'offered/s': offered,
    'completed/s': rate,
    'of capacity': rate / capacity,
    'ms to complete': ok.length > 0 ? median(ok) : 'none',
    'ms to refuse': refused.length > 0 ? median(refused) : 'none',
    backends: Math.max(...(await Promise.all(counts))),
  };
}

export const overload: Probe = {
  title: `Refreshes at ${TIMES_CAPACITY} times the capacity of a Postgres ${DELAY} ms away`,
  needs: 'postgres',
  async run(workspace, { against, seconds }, progress) {
    const host = workspace.postgresHost ?? '';
    const hasBouncer = isInstalled('pgbouncer');
    const app = { app: 'drover-distant.server', uses: 'postgresStore' };
    const paths = [{ ...app, name: 'Direct', socket: 5432 }];
    if (hasBouncer) paths.push({ ...app, name: 'PgBouncer', socket: 6432 });

    const rows: Row[] = [];
    const admin = new pg.Client({ host, port: 5432, user: 'postgres', database: 'postgres' });
    await admin.connect();
    const bouncer = hasBouncer ? await startPgBouncer(host) : undefined;
    try {
      for (const spec of await withOtherBuild(paths, against)) {
        progress(spec.name);
        const database = `run_${rows.length}`;
        await admin.query(`CREATE DATABASE ${database}`);
        const countBackends = async () => (await admin.query(BACKENDS, [database])).rows[0].count;
        const relay = await startRelay(join(host, `.s.PGSQL.${spec.socket}`), DELAY);
        const settings = { port: relay.port, database };
        const row = await withServer({ ...spec, settings }, workspace, ({ url }) =>
          overloadRow(url, seconds, countBackends),
        ).finally(relay.stop);
        rows.push({ path: spec.name, ...row });
      }
    } finally {
      await Promise.all([admin.end(), bouncer?.stop()]);
    }
    return hasBouncer ? rows : [...rows, { path: 'PgBouncer is not installed' }];
  },
};
