import Database from 'better-sqlite3';
import { group, route, startClear } from 'drover';
import { createOAuth, redisStore, sqliteStore } from 'drover/oauth';
import { Redis } from 'ioredis';

// One process of an authorization server, on the SQLite file or Redis URL in its argument.
const [, , place] = process.argv;
const store = place.startsWith('redis:')
  ? redisStore(new Redis(place), { timeout: 10_000 })
  : sqliteStore(new Database(place));
const oauth = createOAuth({ issuer: 'https://auth.example', store });
const me = route('/me', (req) => req.replyJson(200, req.meta.auth));
const routes = [oauth.routes('/oauth'), group('/api', [oauth.requireBearer()], [me])];

const listener = await startClear({ port: 0, host: '127.0.0.1', routes });
process.stdin.on('end', () => process.exit()).resume();
console.log(`Listening on ${listener.url}`);
