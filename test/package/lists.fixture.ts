// Lists of middlewares that compiled against 0.1.0, and that typing each by its position could break.
import {
  around,
  cors,
  endpoint,
  fromConnect,
  type GroupScope,
  type GroupSpec,
  group,
  type Middleware,
  methods,
  type Req,
  type Route,
  type RouteMiddleware,
  route,
  stop,
} from 'drover';

declare const tenancy: Middleware<{ tenant: string }>;
declare const numbered: Middleware<{ tenant: number }>;
declare const counted: RouteMiddleware<unknown, { count: number }>;
declare const others: Middleware[];
declare const isOn: boolean;
const pair = [tenancy, cors({ origins: [] })] as const;
const nothing = () => {};
const hasTenant = (req: Req<unknown, { tenant: string }>) => req.meta.tenant;

route({ path: '/', middlewares: others }, nothing);
route({ path: '/', middlewares: [] }, nothing);
route({ path: '/', middlewares: undefined }, nothing);
route({ path: '/', middlewares: pair }, hasTenant);
route({ path: '/', middlewares: [tenancy, numbered, (req) => void req.path] }, nothing);
route({ path: '/', middlewares: [...others, (req, env) => void (req.path + env.region)] }, nothing);
route(
  { path: '/', middlewares: [...pair, (req) => void req.path, (req) => void req.path] },
  nothing,
);
route(
  { path: '/', middlewares: [(req) => void req.path, ...pair, (req) => void req.path, tenancy] },
  nothing,
);
route({ path: '/', middlewares: [tenancy, ...others, (req) => void req.bindings.id] }, nothing);
route({ path: '/', middlewares: [...(isOn ? [tenancy] : []), (req) => void req.path] }, nothing);
route({ path: '/', middlewares: isOn ? [tenancy] : [] }, nothing);
route(
  { path: '/', middlewares: isOn ? [tenancy, (req) => void req.path] : [(req) => void req.path] },
  nothing,
);
route({ path: '/', middlewares: isOn ? [(req) => void req.path] : undefined }, nothing);
route(
  { path: '/', middlewares: [isOn ? tenancy : (req) => void req.path, (req) => void req.path] },
  nothing,
);
route(
  {
    path: '/',
    middlewares: [
      around((_req, next) => next()),
      fromConnect((_req, _res, next) => next()),
      () => stop,
    ],
  },
  nothing,
);
route(
  {
    path: '/',
    middlewares: [Object.assign((req: Req) => void req.path, { describe: { tags: ['A'] } })],
  },
  nothing,
);
route(
  { path: '/:id', middlewares: [(req, env) => tenancy(req, env), (req: Req) => void req.path] },
  nothing,
);
route({ path: '/:id', middlewares: [counted, (req) => void req.bindings.other] }, nothing, {
  count: 0,
});
route(
  {
    path: '/:id',
    middlewares: [(req) => void req.bindings.id],
    constraints: { id: (text) => text.length },
  },
  (req) => req.bindings.id.toFixed(),
);
route<'/', number>('/', (_req, count) => count.toFixed(), 1);
route<{ path: '/'; middlewares: Middleware[] }>({ path: '/', middlewares: others }, nothing);

group('/', others, []);
group('/', [...others, (req, env) => void (req.path + env.region)], []);
group('/:id', [tenancy, ...pair, (req) => void req.bindings.id], []);
group(
  {
    prefix: '/:id',
    middlewares: [(req) => void req.bindings.id, tenancy],
    constraints: { id: (text: string) => text.length },
  },
  ({ route, group }) => [
    route(
      { path: '/', middlewares: [...others, (req) => void req.path] },
      (req) => req.bindings.id.toFixed() + req.meta.tenant,
    ),
    route(
      { path: '/', middlewares: [(req) => void req.path] },
      (_req, count) => count.toFixed(),
      1,
    ),
    route({ path: '/', middlewares: [numbered] }, nothing),
    route({ path: '/', middlewares: [...others, numbered] }, nothing),
    group('/', [(req) => void req.path], []),
  ],
);
group<'/a'>({ prefix: '/a', middlewares: [(req) => void req.path] }, () => []);

endpoint({ middlewares: [...others, (req) => void req.path], handle() {} });
const annotated = endpoint({
  middlewares: [(req) => void req.bindings.other, tenancy],
  handle: (_input, req: Req<{ id: string }, { tenant: string }>) => req.bindings.id,
});
route('/:id', methods({ GET: annotated }));
const promisedLater = endpoint({
  handle: (_input, req: Req<{ id: string }, { tenant: string }>) => req.bindings.id,
  middlewares: [(req) => void req.path, tenancy],
});
route('/:id', methods({ GET: promisedLater }));

export function guarded<Path extends string, M extends Middleware, L extends readonly Middleware[]>(
  path: Path,
  one: M,
  list: L,
) {
  return [
    route({ path, middlewares: [tenancy, (req) => void req.path] }, nothing),
    route({ path: '/', middlewares: others }, nothing),
    group(path, [one, (req) => void req.path], []),
    group(path, list, []),
    route({ path: '/', middlewares: [one] }, nothing, undefined as never),
    route({ path: '/', middlewares: list }, nothing, undefined as never),
    route(`/${path}`, nothing),
    route({ path: `/${path}`, middlewares: [tenancy] }, nothing),
    group({ prefix: path, middlewares: [(req) => void req.path] }, () => []),
    endpoint({ middlewares: [one, (req) => void req.path], handle() {} }),
    group({ prefix: path, middlewares: [tenancy] }, () => []),
    endpoint({ middlewares: [one], handle() {} }),
    endpoint({ middlewares: list, handle() {} }),
  ];
}

export function within<B, P>({ route }: GroupScope<undefined, B, P>) {
  return route({ path: '/', middlewares: [tenancy, (req) => void req.path] }, nothing);
}

declare const built: Route;
declare const spec: GroupSpec;
route(built.spec, nothing);
group(spec, () => []);
export const listed: readonly Middleware[] | undefined = built.spec.middlewares;
export const ofGroup: readonly Middleware[] | undefined = spec.middlewares;
export const typedSpec: GroupSpec = { middlewares: [(req) => void req.bindings.id] };

declare const name: string;
declare const specs: { path: string; middlewares?: Middleware[] }[];
specs.map((each) => route(each, nothing));
route({ path: `/${name}/:id`, middlewares: [tenancy, (req) => void req.path] }, nothing);
group(`/${name}`, [(req) => void req.path], []);
group({ prefix: `/${name}`, middlewares: [tenancy] }, ({ route }) => [
  route(`/${name}`, nothing),
  route({ path: `/${name}`, middlewares: [tenancy] }, nothing),
]);
export function through<P>(guard: Middleware<P>) {
  return [
    route({ path: '/', middlewares: [guard, (req) => void req.path] }, nothing),
    group({ middlewares: [guard] }, () => []),
    methods({ GET: endpoint({ middlewares: [guard], handle() {} }) }),
  ];
}
