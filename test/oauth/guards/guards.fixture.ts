// Compiled, never run. Each expected error must occur, and nothing else may.
import { anyOf, endpoint, group, type Middleware, methods, route } from 'drover';
import { type Auth, createOAuth, memoryStore, remoteBearer } from 'drover/oauth';

declare function use<T>(value: T): void;
declare const isPublic: boolean;
const issuer = 'https://auth.example';
const resource = 'https://api.example';
const oauth = createOAuth({ issuer, store: memoryStore() });
const remote = remoteBearer({ issuer, resource });

group({ middlewares: [oauth.requireBearer()] }, ({ route }) => [
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
group({ middlewares: [oauth.requireBearer({ resource })] }, ({ route }) => [
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
group({ middlewares: [oauth.requireBearer('a', { resource, optional: false })] }, ({ route }) => [
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
group({ middlewares: [remote.requireBearer((req) => ['a', req.bindings.id])] }, ({ route }) => [
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
methods({
  GET: endpoint({
    middlewares: [remote.requireBearer(['notes', 'read'])],
    handle: (_input, req) => use<Auth>(req.meta.auth),
  }),
});

group({ middlewares: [oauth.requireBearer({ optional: true })] }, ({ route }) => [
  route('/', (req) => use<Auth | undefined>(req.meta.auth)),
  // @ts-expect-error the request may have no token
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
group({ middlewares: [remote.requireBearer('a', { optional: isPublic })] }, ({ route }) => [
  // @ts-expect-error the token may be optional
  route('/', (req) => use<Auth>(req.meta.auth)),
]);
// @ts-expect-error no guard runs here
route('/', (req) => use<Auth>(req.meta.auth));

// @ts-expect-error a permission that is undefined would open the route to every token
oauth.requireBearer(undefined);
// @ts-expect-error it takes one permission
oauth.requireBearer('a', 'b');
// @ts-expect-error there is no such option
oauth.requireBearer('a', { audience: resource });

const member: Middleware<{ role: string }, { auth: Auth }, { org: string }> = (req) => {
  req.meta.role = `${req.meta.auth.user} of ${req.bindings.org}`;
};
const who = anyOf(oauth.requireBearer('a'), oauth.requireSession('a', { maxAge: 300 }));
route({ path: '/:org', middlewares: [who, member] }, (req) =>
  use<[Auth, string]>([req.meta.auth, req.meta.role]),
);
// @ts-expect-error the request may have no session
route({ path: '/:org', middlewares: [oauth.requireSession({ optional: true }), member] }, () => {});
// @ts-expect-error a permission that is undefined would open the route to every user
oauth.requireSession(undefined);

createOAuth({ issuer, store: memoryStore(), messages: { de: { 'signIn.title': 'Einloggen' } } });
// @ts-expect-error no sentence has this code
createOAuth({ issuer, store: memoryStore(), messages: { de: { 'signIn.titel': 'Einloggen' } } });
