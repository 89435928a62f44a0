// Compiled, never run. Each expected error must occur, and nothing else may.
import {
  group,
  type Handler,
  int,
  list,
  loop,
  type Middleware,
  methods,
  oneOf,
  optional,
  type Req,
  rest,
  route,
  staticDir,
  switchTo,
  text,
  websocket,
} from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import * as v from 'valibot';
import { z } from 'zod';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? [] : [never];
declare function expectType<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected>
) => void;

declare module 'drover' {
  interface Meta {
    requestId?: string;
  }
  interface Env {
    region?: string;
  }
}

route('/hello/:first/[:name/[:_]]', (req, opts) => {
  expectType<string>()(req.bindings.first);
  expectType<string | undefined>()(req.bindings.name);
  expectType<undefined>()(opts);
  // @ts-expect-error a typo
  req.bindings.nmae;
  // @ts-expect-error the check itself can fail
  expectType<number>()(req.bindings.first);
});

const constraints = { id: int, kind: oneOf('a', 'b'), page: z.coerce.number(), tenant: text };
route({ path: '/:id/:kind/[:page]', constraints }, (req) => {
  expectType<number>()(req.bindings.id);
  expectType<'a' | 'b'>()(req.bindings.kind);
  expectType<number | undefined>()(req.bindings.page);
  expectType<string>()(req.bindings.tenant);
});

const db = { find: async (id: number) => ({ id }) };
const byNumber = (req: Req<{ id: number }>, opts: typeof db) => opts.find(req.bindings.id);
const numbered = { path: '/:id', constraints: { id: int } } as const;
route(numbered, byNumber, db);
route(numbered, { init: byNumber }, db);
route(numbered, methods({ GET: byNumber }), db);
route(numbered, () => switchTo(byNumber, db));
route(numbered, (_req, opts) => expectType<typeof db>()(opts), db);
// @ts-expect-error the binding is text
route('/:id', byNumber, db);
// @ts-expect-error the binding is missing
route('/:other', { init: byNumber }, db);
// @ts-expect-error the binding is missing
route('/:other', methods({ GET: byNumber }), db);
// @ts-expect-error the opts do not fit
route(numbered, byNumber, 'db');
// @ts-expect-error the opts are missing
route(numbered, byNumber);
// @ts-expect-error the opts do not fit
switchTo(byNumber, 'db');

const anywhere: Handler = { init: (req) => req.reply(200) };
route('/:id', anywhere);
route(numbered, (req: Req) => req.reply(200), db);
route('/files/[...]', staticDir('public'));

route('/:id', methods({ GET: (req) => expectType<string>()(req.bindings.id) }));
// @ts-expect-error methods are upper-case
methods({ get: () => {} });
route('/:id', loop({ init: (req) => expectType<string>()(req.bindings.id), info() {} }));
route('/:id', websocket({ init: (req) => expectType<string>()(req.bindings.id) }));
route(
  numbered,
  rest({
    init: async (req) => ({ note: await db.find(req.bindings.id) }),
    contentTypesProvided: { 'application/json': (_req, { note }) => expectType<number>()(note.id) },
  }),
);

route('/', async (req) => {
  const query = req.matchQs({
    id: int,
    lang: optional(text, 'en'),
    n: optional(int),
    tags: optional(list(text), []),
  });
  expectType<{ id: number; lang: string; n: number | undefined; tags: string[] }>()(query);
  expectType<{ title: string }>()(await req.readJson(z.object({ title: z.string() })));
  expectType<number>()(await req.readJson(v.number()));
  expectType<unknown>()(await req.readJson({ maxSize: 10 }));
  expectType<number | undefined>()(req.parseHeader('content-length'));
  expectType<string>()(req.header('accept', '*/*'));
  req.reply(200, {}, new Response('x').body ?? '');
  // @ts-expect-error an unknown header
  req.parseHeader('x-unknown');
  // @ts-expect-error internals are closed
  req.exchange;
});

const oauth = createOAuth({ issuer: 'https://example.com', store: memoryStore() });
const tag: Middleware = (req, env) => {
  expectType<string | undefined>()(req.meta.requestId);
  expectType<string | undefined>()(env.region);
  expectType<string | undefined>()(req.meta.auth?.user);
};
group(
  '/api/:version',
  [tag, oauth.requireBearer('a.b')],
  [
    route('/token', oauth.tokenHandler),
    route('/narrow', oauth.tokenHandler, { grants: ['client_credentials'] }),
    route('/auth', oauth.authHandler, { twoFactorUrl: '/2fa' }),
    route('/2fa', oauth.twoFactorHandler),
  ],
);
route(
  '/:id',
  rest({
    init: (req) => expectType<string>()(req.bindings.id),
    isAuthorized: oauth.isAuthorized,
    forbidden: oauth.forbidden('a.b'),
  }),
);
