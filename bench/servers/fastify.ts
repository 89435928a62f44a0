import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { GREETING, HOST, patterns } from '../fixtures.js';
import type { Workspace } from '../job.js';
import { startUpstream } from './upstream.js';

/** Fastify's docs advise a response schema, from which it compiles a serialiser. */
export function replying(...fields: string[]) {
  const properties = Object.fromEntries(fields.map((field) => [field, { type: 'string' }]));
  return { schema: { response: { 200: { type: 'object', properties } } } };
}

export async function serve(app: Pick<FastifyInstance, 'listen'>) {
  return Number(new URL(await app.listen({ port: 0, host: HOST })).port);
}

export function json() {
  return serve(
    Fastify().get('/', replying('hello'), (_request, reply) => {
      reply.send(GREETING);
    }),
  );
}

export function jsonOverHttp2() {
  return serve(
    Fastify({ http2: true }).get('/', replying('hello'), (_request, reply) => {
      reply.send(GREETING);
    }),
  );
}

export function routes({ count }: { count: number }) {
  const app = Fastify();
  function show(request: FastifyRequest<{ Params: Record<string, string> }>, reply: FastifyReply) {
    reply.send({ id: request.params.id, item: request.params.item });
  }
  for (const pattern of patterns(count)) app.get(pattern, replying('id', 'item'), show);
  return serve(app);
}

export function echo() {
  return serve(
    Fastify().post('/', (request, reply) => {
      reply.send(request.body);
    }),
  );
}

export async function files({ folder }: Workspace) {
  const { default: fastifyStatic } = await import('@fastify/static');
  return serve(Fastify().register(fastifyStatic, { root: folder }));
}

export async function proxy({ upstream }: { upstream: string }) {
  const { default: httpProxy } = await import('@fastify/http-proxy');
  return serve(Fastify().register(httpProxy, { upstream: await startUpstream(upstream, {}) }));
}
