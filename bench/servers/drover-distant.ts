import type { Req } from 'drover';
import pg from 'pg';
import { CLIENT, HOST } from '../fixtures.js';
import { serve } from './drover.js';
import { openOAuth } from './drover-oauth.js';
import { load } from './measured-build.js';

const { route } = await load('drover');
const { postgresStore } = await load('drover/stores');

/** A token endpoint whose Postgres is behind `port`. /logins starts logins, and gives their refresh tokens. */
export async function server({ port, database }: { port: number; database: string }) {
  const pool = new pg.Pool({ host: HOST, port, user: 'postgres', database });
  const oauth = await openOAuth(postgresStore(pool), false);

  async function logIn() {
    const client = { clientId: CLIENT.id, clientSecret: CLIENT.secret };
    const pair = await oauth.issueTokenAndRefresh(await oauth.authorizeClientCredentials(client));
    return pair.refreshToken;
  }

  async function logins(req: Req) {
    const length = Number(new URLSearchParams(req.qs).get('count'));
    req.replyJson(200, await Promise.all(Array.from({ length }, logIn)));
  }

  return serve([route('/token', oauth.tokenHandler), route('/logins', logins)]);
}
