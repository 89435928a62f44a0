import * as replies from '../checks/replies.js';
import type { Init } from '../checks/send.js';
import { wholeStack } from '../checks/stack.js';
import type { Scenario, ServerSpec } from '../job.js';
import { h2load, overHttp } from '../load/generators.js';

const FRAMEWORKS = {
  Drover: 'drover',
  'node:http': 'node',
  Fastify: 'fastify',
  Hono: 'hono',
  Express: 'express',
};

const JSON_UPSTREAM = { upstream: 'node.json' };

function frameworks(app: string, settings?: ServerSpec['settings']): ServerSpec[] {
  return Object.entries(FRAMEWORKS).map(([name, file]) => ({
    name,
    app: `${file}.${app}`,
    settings,
  }));
}

export const HTTP_SCENARIOS: Record<string, Scenario> = {
  json: {
    title: 'Small JSON reply',
    byDefault: true,
    servers: frameworks('json'),
    baseline: 'Fastify',
    prepare: overHttp(replies.greeting),
  },
  routes: {
    title: 'Two bindings, near the end of 1,000 routes',
    byDefault: true,
    servers: [
      ...frameworks('routes', { count: 1000 }),
      { name: 'Drover, 10,000 routes', app: 'drover.routes', settings: { count: 10_000 } },
    ],
    baseline: 'Fastify',
    prepare: overHttp(replies.lateRoute),
  },
  echo: {
    title: 'POST and echo 1 KB of JSON',
    byDefault: true,
    servers: frameworks('echo'),
    baseline: 'Fastify',
    prepare: overHttp(replies.echo),
  },
  endpoint: {
    title: '1 KB body and reply, each through a schema',
    byDefault: true,
    servers: [
      { name: 'Drover, zod', app: 'drover-stack.validated', uses: 'endpoint' },
      { name: 'Fastify, zod', app: 'fastify-stack.validated', settings: { zod: true } },
      { name: 'Fastify, JSON Schema', app: 'fastify-stack.validated' },
    ],
    baseline: 'Fastify, zod',
    prepare: overHttp(replies.validated),
  },
  stack: {
    title: 'Request id, CORS, rate limit, JWT, schemas and log',
    byDefault: true,
    servers: [
      { name: 'Drover, zod', app: 'drover-stack.whole', uses: 'endpoint' },
      { name: 'Fastify, JSON Schema', app: 'fastify-stack.whole' },
    ],
    baseline: 'Fastify, JSON Schema',
    prepare: overHttp(wholeStack),
  },
  rest: {
    title: 'rest() with negotiation and an etag',
    byDefault: true,
    servers: [
      { name: 'Drover, rest()', app: 'drover.rest' },
      { name: 'Drover, plain', app: 'drover.plain' },
    ],
    baseline: 'Drover, plain',
    prepare: overHttp(replies.negotiated),
  },
  static: {
    title: '10 KB static file',
    byDefault: true,
    servers: [
      { name: 'Drover', app: 'drover.files' },
      { name: 'sirv', app: 'sirv.files' },
      { name: '@fastify/static', app: 'fastify.files' },
    ],
    baseline: 'sirv',
    prepare: overHttp(replies.file),
  },
  proxy: {
    title: 'Small JSON reply through a reverse proxy',
    servers: [
      { name: 'Drover', app: 'drover.proxy', settings: JSON_UPSTREAM, uses: 'reverseProxy' },
      { name: '@fastify/http-proxy', app: 'fastify.proxy', settings: JSON_UPSTREAM },
    ],
    baseline: '@fastify/http-proxy',
    prepare: overHttp(replies.greeting),
  },
  http2: {
    title: 'Small JSON reply over HTTP/2',
    servers: [
      { name: 'Drover', app: 'drover.json' },
      { name: 'Fastify', app: 'fastify.jsonOverHttp2' },
    ],
    baseline: 'Fastify',
    needs: 'h2load',
    async prepare(server) {
      const url = await replies.greetingOverHttp2(server);
      return { h2load: (settings) => h2load(url, settings) };
    },
  },
};

/** A user's own route table, under one request. */
export function customScenario(
  module: string,
  { path, ...init }: Init & { path: string },
): Scenario {
  const flags = /\.[cm]?ts$/.test(module) ? ['--import', import.meta.resolve('tsx')] : [];
  return {
    title: `${init.method} ${path}`,
    servers: [{ name: 'Drover', app: 'drover.custom', flags, settings: { module } }],
    prepare: overHttp(replies.custom(path, init)),
  };
}
