import { autocannon, h2load, wrk } from './load/http.js';
import { broadcast, echo, openMany, openSocket } from './load/sockets.js';
import { isInstalled } from './machine.js';
import * as requests from './requests.js';

/** The first warms the servers up too. wrk is the faster, and keeps them busy. */
const HTTP = isInstalled('wrk') ? { wrk, autocannon } : { autocannon };

function frameworks(app, settings) {
  const files = {
    Drover: 'drover',
    'node:http': 'node',
    Fastify: 'fastify',
    Hono: 'hono',
    Express: 'express',
  };
  return Object.entries(files).map(([name, file]) => ({ name, app: `${file}.${app}`, settings }));
}

function besideWs(app) {
  return [
    { name: 'Drover', app: `drover.${app}` },
    { name: 'ws', app: `ws.${app}` },
  ];
}

async function sockets(url, count) {
  return { sockets: await openMany(count, () => openSocket(url)) };
}

/**
 * The first server is the one that is judged, and `baseline` names the one that ratios refer to.
 * `prepare` checks a server's reply and gives the request. `atLeast` is the ratio that Drover is held to.
 */
export const SCENARIOS = {
  json: {
    title: 'Small JSON reply',
    servers: frameworks('json'),
    baseline: 'Fastify',
    atLeast: 1.05,
    prepare: requests.greeting,
    loads: HTTP,
  },
  routes: {
    title: 'Two bindings, near the end of 1,000 routes',
    servers: [
      ...frameworks('routes', { count: 1000 }),
      { name: 'Drover, 10,000 routes', app: 'drover.routes', settings: { count: 10_000 } },
    ],
    baseline: 'Fastify',
    atLeast: 1.1,
    prepare: requests.lateRoute,
    loads: HTTP,
  },
  echo: {
    title: 'POST and echo 1 KB of JSON',
    servers: frameworks('echo'),
    baseline: 'Fastify',
    atLeast: 1.05,
    prepare: requests.echo,
    loads: HTTP,
  },
  rest: {
    title: 'rest() with negotiation and an etag',
    servers: [
      { name: 'Drover, rest()', app: 'drover.rest' },
      { name: 'Drover, plain', app: 'drover.plain' },
    ],
    baseline: 'Drover, plain',
    atLeast: 0.85,
    prepare: requests.negotiated,
    loads: HTTP,
  },
  static: {
    title: '10 KB static file',
    servers: [
      { name: 'Drover', app: 'drover.files' },
      { name: 'sirv', app: 'sirv.files' },
      { name: '@fastify/static', app: 'fastify.files' },
    ],
    baseline: 'sirv',
    atLeast: 2,
    prepare: requests.file,
    loads: HTTP,
  },
  token: {
    title: 'Client-credentials token, memory store',
    servers: [
      { name: 'Drover', app: 'drover-oauth.memory' },
      { name: '@node-oauth/oauth2-server', app: 'oauth2-server.memory' },
      { name: 'oidc-provider', app: 'oidc-provider.memory' },
    ],
    baseline: '@node-oauth/oauth2-server',
    atLeast: 1.5,
    prepare: requests.token,
    loads: HTTP,
  },
  bearer: {
    title: 'Bearer-guarded GET, memory store',
    servers: [
      { name: 'Drover, guarded', app: 'drover-oauth.guarded' },
      { name: 'Drover, unguarded', app: 'drover-oauth.memory' },
    ],
    baseline: 'Drover, unguarded',
    atLeast: 0.75,
    prepare: requests.bearer,
    loads: HTTP,
  },
  websocket: {
    title: 'WebSocket echo of 64 bytes',
    servers: besideWs('socketEcho'),
    baseline: 'ws',
    atLeast: 0.9,
    prepare: ({ url }, _spec, { connections }) => sockets(url, connections),
    loads: { ws: echo },
  },
  broadcast: {
    title: 'One message to 1,000 WebSockets, counting deliveries',
    servers: besideWs('broadcast'),
    baseline: 'ws',
    atLeast: 1,
    prepare: ({ url }) => sockets(url, 1000),
    loads: { ws: broadcast },
  },
  http2: {
    title: 'Small JSON reply over HTTP/2',
    servers: [
      { name: 'Drover', app: 'drover.json' },
      { name: 'Fastify', app: 'fastify.json', settings: { http2: true } },
    ],
    baseline: 'Fastify',
    needs: 'h2load',
    prepare: requests.http2,
    loads: { h2load },
  },
  sqlite: {
    title: 'Client-credentials token, SQLite file',
    servers: [{ name: 'Drover', app: 'drover-oauth.sqlite' }],
    prepare: requests.token,
    loads: HTTP,
  },
  redis: {
    title: 'Client-credentials token, Redis',
    servers: [{ name: 'Drover', app: 'drover-oauth.redis' }],
    needs: 'redis-server',
    prepare: requests.token,
    loads: HTTP,
  },
};

/** A user's own route table, under one request. */
export function customScenario(module, request) {
  const flags = /\.[cm]?ts$/.test(module) ? ['--import', import.meta.resolve('tsx')] : [];
  return {
    title: `${request.method} ${request.path}`,
    servers: [{ name: 'Drover', app: 'drover.custom', flags, settings: { module } }],
    prepare: requests.custom(request),
    loads: HTTP,
  };
}
