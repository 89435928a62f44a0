import Database from 'better-sqlite3';
import { group, route, startClear } from 'drover';
import { createOAuth, sqliteStore } from 'drover/oauth';

// One process of an issuer whose key changes every two seconds, on the SQLite file in its argument.
const [file, issuer] = process.argv.slice(2);
const store = sqliteStore(new Database(file));
const oauth = createOAuth({ issuer, store, jwt: { audience: 'https://api.example', rotate: 2 } });
const me = route('/me', (req) => req.replyJson(200, req.meta.auth));
const routes = [oauth.routes('/oauth'), group('/api', [oauth.requireBearer()], [me])];

const listener = await startClear({ port: 0, host: '127.0.0.1', routes });
process.stdin.on('end', () => process.exit()).resume();
console.log(`Listening on ${listener.url}`);
