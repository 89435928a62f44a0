import { join } from 'node:path';
import { group, route } from 'drover';
import { createOAuth, memoryStore, redisStore, sqliteStore } from 'drover/oauth';
import { CLIENT, GREETING, HOST } from '../fixtures.js';
import { serve } from './drover.js';

async function serveOAuth(store, guarded = false) {
  const oauth = createOAuth({ issuer: `http://${HOST}`, store });
  await oauth.clients.add({ ...CLIENT, scope: [CLIENT.scope], grants: ['client_credentials'] });
  const guards = guarded ? [oauth.requireBearer(CLIENT.scope)] : [];
  return serve([
    route('/token', oauth.tokenHandler),
    group('/api', guards, [route('/hello', (req) => req.replyJson(200, GREETING))]),
  ]);
}

export const memory = () => serveOAuth(memoryStore());
export const guarded = () => serveOAuth(memoryStore(), true);

export async function sqlite({ folder }) {
  const { default: Database } = await import('better-sqlite3');
  const database = new Database(join(folder, `${process.pid}.sqlite`));
  database.pragma('journal_mode = WAL');
  return serveOAuth(sqliteStore(database));
}

export async function redis({ redisSocket }) {
  const { Redis } = await import('ioredis');
  return serveOAuth(redisStore(new Redis(redisSocket), { prefix: `${process.pid}:` }));
}
