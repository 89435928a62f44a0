// Compiled, never run. Each expected error must occur, and nothing else may.
import {
  anyOf,
  endpoint,
  fromFetch,
  type GroupScope,
  group,
  HttpError,
  int,
  type Middleware,
  methods,
  type Req,
  type RouteMiddleware,
  route,
  startClear,
} from 'drover';
import { type Auth, createOAuth, memoryStore } from 'drover/oauth';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? [] : [never];
declare function expectType<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected>
) => void;

type Role = 'owner' | 'reader';
interface Db {
  roleOf(org: string, user: string | undefined): Promise<Role | undefined>;
}
declare const db: Db;
const oauth = createOAuth({ issuer: 'https://example.com', store: memoryStore() });
const signedIn = oauth.requireBearer();
declare const tenancy: Middleware<{ tenant: string }>;
declare const byKey: Middleware<{ key: string }>;
declare const others: Middleware[];
const nothing = () => {};

// A guard in a module of its own states what it needs.
const member: Middleware<{ role: Role }, { auth: Auth }, { org: string }> = async (req) => {
  const role = await db.roleOf(req.bindings.org, req.meta.auth.user);
  if (role === undefined) throw new HttpError(403, 'You are not a member of this organisation');
  req.meta.role = role;
};
const owner = (req: Req<unknown, { role: Role }>) => {
  if (req.meta.role !== 'owner') throw new HttpError(403);
};
declare const memberInDb: RouteMiddleware<{ role: Role }, Db, { auth: Auth }, { org: string }>;

route({ path: '/:org', middlewares: [signedIn, member, owner] }, (req) =>
  expectType<Role>()(req.meta.role),
);
route({ path: '/:org', middlewares: [signedIn, memberInDb] }, nothing, db);
route({ path: '/:org', middlewares: [...others, signedIn, member] }, nothing);
// @ts-expect-error nobody is signed in
route({ path: '/:org', middlewares: [member] }, nothing);
// @ts-expect-error the same, after a spread
route({ path: '/:org', middlewares: [...others, member] }, nothing);
// @ts-expect-error the same, in a list of unknown length
route({ path: '/:org', middlewares: [member].slice() }, nothing);
// @ts-expect-error the sign-in comes too late
route({ path: '/:org', middlewares: [member, signedIn] }, nothing);
// @ts-expect-error the sign-in is optional
route({ path: '/:org', middlewares: [oauth.requireBearer({ optional: true }), member] }, nothing);
// @ts-expect-error the path has no organisation
route({ path: '/:id', middlewares: [signedIn, member] }, nothing);
// @ts-expect-error the organisation is a number
route({ path: '/:org', constraints: { org: int }, middlewares: [signedIn, member] }, nothing);
// @ts-expect-error nothing promises the role
route({ path: '/:org', middlewares: [signedIn, owner] }, nothing);
// @ts-expect-error the opts are missing
route({ path: '/:org', middlewares: [signedIn, memberInDb] }, nothing);
// @ts-expect-error the listener's middlewares run for every request
startClear({ routes: [], middlewares: [member] });
declare const verified: Middleware<unknown, { auth: Auth }>;
// @ts-expect-error the same
startClear({ routes: [], middlewares: [verified] });
// @ts-expect-error nobody is signed in
group('/', [verified], []);

group('/:org', [signedIn, member, (req) => expectType<Role>()(req.meta.role)], []);
// @ts-expect-error nobody is signed in
group('/:org', [member], []);
// @ts-expect-error this form of group has no opts
group('/:org', [signedIn, memberInDb], []);
// @ts-expect-error nobody is signed in
group({ prefix: '/:org', middlewares: [member] }, () => []);

const rename = endpoint({
  middlewares: [member],
  handle: (_input, req: Req<{ org: string }, { auth: Auth; role: Role }>) => req.meta.role,
});
group({ prefix: '/:org', middlewares: [signedIn] }, ({ route, group }) => [
  route({ path: '/', middlewares: [member] }, (req) => expectType<Role>()(req.meta.role)),
  route({ path: '/', middlewares: [memberInDb] }, nothing, db),
  route('/', methods({ PUT: rename })),
  route(
    '/',
    methods({
      PUT: endpoint({
        middlewares: [member, owner],
        handle: (_input, req) => expectType<Role>()(req.meta.role),
      }),
    }),
  ),
  group({ middlewares: [member] }, ({ route }) => [
    route({ path: '/', middlewares: [owner] }, nothing),
  ]),
  group('/listed', [member], []),
  // @ts-expect-error nothing promises the role
  route({ path: '/', middlewares: [owner] }, nothing),
  // @ts-expect-error the same
  route('/', methods({ PUT: endpoint({ middlewares: [owner], handle() {} }) })),
]);
group({ prefix: '/:org' }, ({ route }) => [
  // @ts-expect-error nobody is signed in
  route({ path: '/', middlewares: [member] }, nothing),
  // @ts-expect-error the same
  route('/', methods({ PUT: rename })),
  // @ts-expect-error the same
  route('/', methods({ PUT: endpoint({ middlewares: [member], handle() {} }) })),
]);
export const build = ({ route }: GroupScope<undefined, { org: string }, { auth: Auth }>) => [
  route({ path: '/', middlewares: [member] }, nothing),
];

// An inline middleware knows what came before it, and not what comes after.
route(
  {
    path: '/:org/:id',
    constraints: { id: int },
    middlewares: [
      (req) => expectType<Auth | undefined>()(req.meta.auth),
      signedIn,
      (req, env) => {
        expectType<string | undefined>()(req.meta.auth.user);
        expectType<number>()(req.bindings.id);
        expectType<unknown>()(req.bindings.ofTheHost);
        expectType<unknown>()(env.handlerOpts);
        // @ts-expect-error it is promised later
        req.meta.tenant;
      },
      tenancy,
      async (req) => expectType<string>()(req.meta.tenant),
    ],
  },
  (req) => expectType<string>()(req.meta.tenant),
);
group(
  {
    prefix: '/:org',
    middlewares: [tenancy, (req) => void (req.meta.tenant + req.bindings.org).length],
  },
  ({ route, group }) => [
    route(
      {
        path: '/:id',
        middlewares: [(req) => void req.meta.tenant.concat(req.bindings.org, req.bindings.id)],
      },
      nothing,
    ),
    group({ middlewares: [byKey, (req) => void req.meta.tenant.concat(req.meta.key)] }, () => []),
    route(
      '/',
      methods({
        GET: endpoint({
          middlewares: [
            byKey,
            (req) => void req.meta.tenant.concat(req.meta.key, req.bindings.org),
          ],
          handle: (_input, req) => req.meta.tenant + req.meta.key,
        }),
      }),
    ),
    route(
      '/[...]',
      fromFetch((_request, req) => new Response(req.meta.tenant.concat(req.bindings.org))),
    ),
  ],
);
const mounted = fromFetch(
  (_request, req: Req<unknown, { tenant: string }>) => new Response(req.meta.tenant),
);
route({ path: '/', middlewares: [tenancy] }, mounted);
// @ts-expect-error nothing promises the tenant
route('/', mounted);

// anyOf promises what one of its guards does, and needs what all of them do.
declare const bySession: Middleware<{ auth: Auth }>;
const who = anyOf(signedIn, bySession);
export const named: Middleware<{ auth: Auth }> = who;
startClear({ routes: [], middlewares: [who, anyOf(...others)] });
route(
  {
    path: '/:org',
    middlewares: [anyOf(signedIn, bySession), (req) => void req.meta.auth.user, member],
  },
  (req) => req.meta.auth.user,
);
route({ path: '/', middlewares: [anyOf(tenancy, byKey)] }, ({ meta }) => {
  // @ts-expect-error only one of the two promises it
  meta.key;
  expectType<string>()('key' in meta ? meta.key : meta.tenant);
});
const maybe = anyOf(bySession, oauth.requireBearer({ optional: true }));
// @ts-expect-error one of the two lets anyone in
route({ path: '/:org', middlewares: [maybe, member] }, nothing);
route({ path: '/', middlewares: [anyOf(byKey, (req) => void req.header('x-key'))] }, nothing);
route({ path: '/:org', middlewares: [who, anyOf(member, memberInDb)] }, (req) => req.meta.role, db);
// @ts-expect-error nobody is signed in
route({ path: '/:org', middlewares: [anyOf(byKey, member)] }, nothing);
// @ts-expect-error the path has no organisation
route({ path: '/', middlewares: [who, anyOf(byKey, member)] }, nothing);
// @ts-expect-error the opts are missing
route({ path: '/:org', middlewares: [who, anyOf(byKey, memberInDb)] }, nothing);
// @ts-expect-error a guard is a function
anyOf(byKey, 'session');
