// Compiled under strict, and never run.
import {
  content,
  endpoint,
  etag,
  formatLinks,
  int,
  type Middleware,
  reverseProxy,
  route,
  startClear,
  startTls,
  toFetch,
  withLimits,
  withStatus,
} from 'drover';
import { z } from 'zod';

const Csv = content('text/csv', z.string());
endpoint({
  replies: { 200: Csv, 404: z.null() },
  handle: () => (Math.random() ? 'a' : withStatus(404, null)),
});
// @ts-expect-error the schema takes a string
endpoint({ replies: { 200: Csv }, handle: () => 1 });
endpoint({ replies: { 200: content('image/png') }, handle: () => Buffer.of(1) });
endpoint({
  replies: { 200: content('text/csv') },
  async *handle() {
    yield 'a';
  },
});
// @ts-expect-error without a schema it takes only a body
endpoint({ replies: { 200: content('image/png') }, handle: () => ({ a: 1 }) });

declare const findUser: Middleware<{ user: string }>;
const routes = [
  route(
    {
      path: '/a/:id/[...]',
      constraints: { id: int },
      middlewares: [findUser, etag(), withLimits({ maxBodySize: 1 })],
    },
    reverseProxy(new URL('http://127.0.0.1'), {
      path: (req) => `/${req.bindings.id.toFixed()}`,
      headers: (req, sent) => ({ ...sent, 'x-user': req.meta.user.trim(), cookie: undefined }),
    }),
  ),
  route('/b', reverseProxy('http://127.0.0.1', { headers: { a: 1 } })),
];
// @ts-expect-error only a listener has this limit
withLimits({ maxHeaders: 1 });

declare const cursor: string | null;
formatLinks({ next: cursor && new URL(cursor), item: ['/a', { href: '/b', title: 'b' }] });

const listener = await startClear({
  port: 0,
  routes: async ({ url }) => [
    routes,
    route('/ready', (req) => req.replyJson(200, [url, listener.stopping])),
  ],
});
await listener.stop({ drain: 1 });
await startTls({ port: 0, tls: {}, routes: ({ setTls }) => [route('/', () => setTls({}))] });

export const handle: (request: Request) => Promise<Response> = toFetch({ routes });
toFetch({ routes, clientAddress: (_, info: { ip: string }) => info.ip })(new Request(''), {
  ip: '',
});
