import Fastify from 'fastify';
import { GREETING, HOST, patterns } from '../fixtures.js';

// Fastify's docs advise a response schema, from which it compiles a serialiser.
function replying(...fields) {
  const properties = Object.fromEntries(fields.map((field) => [field, { type: 'string' }]));
  return { schema: { response: { 200: { type: 'object', properties } } } };
}

async function serve(app) {
  await app.listen({ port: 0, host: HOST });
  return app.server.address().port;
}

export function json({ http2 }) {
  const greet = (_request, reply) => {
    reply.send(GREETING);
  };
  return serve(Fastify({ http2 }).get('/', replying('hello'), greet));
}

export function routes({ count }) {
  const app = Fastify();
  const show = (request, reply) => {
    reply.send({ id: request.params.id, item: request.params.item });
  };
  for (const pattern of patterns(count)) app.get(pattern, replying('id', 'item'), show);
  return serve(app);
}

export function echo() {
  const post = (request, reply) => {
    reply.send(request.body);
  };
  return serve(Fastify().post('/', post));
}

export async function files({ folder }) {
  const { default: fastifyStatic } = await import('@fastify/static');
  return serve(Fastify().register(fastifyStatic, { root: folder }));
}
