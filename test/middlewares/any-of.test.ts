import {
  anyOf,
  around,
  endpoint,
  fromConnect,
  group,
  HttpError,
  methods,
  route,
  stop,
  timeout,
} from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';
import { openapi } from 'drover/openapi';
import { describe, expect, it, vi } from 'vitest';
import { describeTransports, serve } from '../support/transports.js';

const CHALLENGE = { 'www-authenticate': 'Basic realm="a"' };
const show = (req) => req.replyJson(200, req.meta);
const admit = (req) => {
  req.meta.user = 'ann';
};
const refusing = (scheme) => () => {
  throw new HttpError(401, undefined, { headers: { 'www-authenticate': scheme } });
};

/** Leaves all the traces that a guard can, before it refuses. */
function stage(req) {
  Object.assign(req.meta, { tenant: 'changed', half: 'done' });
  req.setRespHeader('x-before', 'changed');
  req.setRespHeader('x-leak', 'staged');
  req.setRespCookie('leak', '1');
  req.setRespBody('staged');
  req.onResponse(({ headers }) => {
    headers['x-leak'] = 'hook';
  });
}
function before(req) {
  req.meta.tenant = 'acme';
  req.setRespHeader('x-before', 'kept');
  req.setRespCookie('before', '1');
}
const unauthorized = () => new HttpError(401, 'No', { headers: CHALLENGE });

const REFUSALS = {
  'throws a 401': () => {
    throw unauthorized();
  },
  'rejects with a 401': () => Promise.reject(unauthorized()),
  'returns a 401': unauthorized,
  'stages its challenge': (req) => {
    req.setRespHeaders(CHALLENGE);
    throw new HttpError(401);
  },
  'replies 401': (req) => req.reply(401, CHALLENGE, 'No'),
  'replies 401 later, and stops': async (req) => {
    await null;
    req.replyJson(401, 'No', CHALLENGE);
    return stop;
  },
  'throws in around': around(() => Promise.reject(unauthorized())),
  'replies in around': around((req) => req.reply(401, CHALLENGE)),
  'ends a Connect response': fromConnect((_req, res) => res.writeHead(401, CHALLENGE).end('No')),
  'gives Connect an error': fromConnect((_req, _res, next) =>
    setImmediate(next, { status: 401, headers: CHALLENGE }),
  ),
  'is an anyOf itself': anyOf(unauthorized, (req) => req.reply(401)),
};

const PLACES = {
  route: (middlewares, handle) => route({ path: '/', middlewares }, handle),
  endpoint: (middlewares, handle) =>
    route('/', methods({ GET: endpoint({ middlewares, handle: (_input, req) => handle(req) }) })),
};

describe.each(Object.entries(PLACES))('on a %s', (_, guarded) => {
  describe.each(Object.entries(REFUSALS))('a guard that %s', (_, refuse) => {
    const guard = (req, env) => {
      stage(req);
      return refuse(req, env);
    };

    it('gives way to the next, and leaves nothing behind', async () => {
      const later = fromConnect((_req, res, next) => {
        const { writeHead } = res;
        res.writeHead = (...args) => writeHead.apply(res.setHeader('x-later', 'ran'), args);
        next();
      });
      const { request, logs } = await serve([guarded([before, anyOf(guard, admit), later], show)]);
      const reply = await request('/');
      expect([reply.status, reply.json(), logs]).toEqual([
        200,
        { tenant: 'acme', user: 'ann' },
        [],
      ]);
      expect(reply.headers).toMatchObject({
        'x-before': 'kept',
        'x-later': 'ran',
        'set-cookie': ['before=1'],
      });
      expect(Object.keys(reply.headers).join()).not.toMatch(/x-leak|www-authenticate/);
    });

    it('adds its challenge to the 401 if all refuse', async () => {
      const handle = vi.fn();
      const { request } = await serve([
        guarded([anyOf(refusing('Bearer'), guard, refusing('Bearer'))], handle),
      ]);
      const { status, headers } = await request('/');
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer, Basic realm="a"']);
      expect([headers['x-leak'], headers['set-cookie'], handle.mock.calls]).toEqual([
        undefined,
        undefined,
        [],
      ]);
    });
  });

  it.each([
    ['a 403', 403, () => new HttpError(403)],
    ['a redirect', 303, (req) => req.redirect(303, '/sign-in')],
    ['a streamed 401', 401, (req) => req.streamReply(401)],
    ['stop', 204, () => stop],
    ['false', 500, () => false],
    ['a crash', 500, () => Promise.reject(new Error('The store is down'))],
    ['a builder that was not called', 500, () => admit],
    [
      'a crash after a 401',
      500,
      (req) => {
        req.reply(401);
        throw new Error('Logging failed');
      },
    ],
  ])('%s is final', async (_, status, guard) => {
    const [next, handle] = [vi.fn(), vi.fn()];
    const { request } = await serve([guarded([anyOf(guard, next)], handle)]);
    expect([(await request('/')).status, next.mock.calls, handle.mock.calls]).toEqual([
      status,
      [],
      [],
    ]);
  });

  it.each([
    ['throws', () => Promise.reject(unauthorized())],
    ['sends', (req) => req.reply(401, CHALLENGE)],
  ])('a 401 that the handler %s inside an around guard is its own', async (_, handle) => {
    const next = vi.fn();
    const { request } = await serve([
      guarded(
        [
          anyOf(
            around((_req, run) => run()),
            next,
          ),
        ],
        handle,
      ),
    ]);
    expect([(await request('/')).status, next.mock.calls]).toEqual([401, []]);
  });
});

it('makes no promise while its guards make none', async () => {
  const guard = anyOf(refusing('A'), (req) => req.reply(401), admit);
  const { request } = await serve([
    route('/', (req) => req.replyJson(200, [typeof guard(req, {}), req.meta])),
  ]);
  expect((await request('/')).json()).toEqual(['undefined', { user: 'ann' }]);
});

it('tries no other guard after a timeout', async () => {
  const next = vi.fn();
  const finished = vi.fn();
  const slow = (req) =>
    new Promise((_resolve, reject) =>
      req.signal.addEventListener('abort', () => reject(unauthorized())),
    );
  const guard = anyOf(slow, next);
  const watched = (req, env) => guard(req, env).finally(finished);
  const { request } = await serve([route({ path: '/', middlewares: [timeout(5), watched] }, show)]);
  expect((await request('/')).status).toBe(503);
  await vi.waitFor(() => expect(finished).toHaveBeenCalled());
  expect(next).not.toHaveBeenCalled();
});

it.each([[[]], [[admit, undefined]], [[[admit]]], [[(_req, _res, _next) => {}]]])(
  'refuses the arguments %j at start-up',
  (guards) => {
    expect(() => anyOf(...guards)).toThrow(
      expect.objectContaining({ code: 'DROVER_INVALID_ARGUMENT' }),
    );
  },
);

describeTransports('anyOf with a bearer guard', ({ serve }) => {
  it('takes a token or a key, and keeps the 403 of a token without the scope', async () => {
    const oauth = createOAuth({ issuer: 'https://login.test', store: memoryStore() });
    await oauth.clients.add({ id: 'app', secret: 'a long enough secret', scope: ['read'] });
    const { accessToken } = await oauth.issueToken(
      await oauth.authorizeDirectly({ clientId: 'app', scope: ['read'] }),
    );
    const byKey = (req) => (req.header('x-key') ? admit(req) : req.reply(401, CHALLENGE));
    const guarded = (path, ...guards) => route({ path, middlewares: [anyOf(...guards)] }, () => {});
    const { request } = await serve([
      guarded('/read', oauth.requireBearer('read'), byKey),
      guarded('/write', oauth.requireBearer('write'), byKey),
      guarded('/maybe', byKey, oauth.requireBearer({ optional: true })),
    ]);
    const token = { authorization: `Bearer ${accessToken}` };
    const stale = { authorization: 'Bearer stale' };
    const answer = async (path, headers) => {
      const reply = await request(path, { headers });
      return `${reply.status} ${reply.headers['www-authenticate'] ?? ''}`;
    };
    expect(await answer('/read', token)).toBe('204 ');
    expect(await answer('/read', { ...stale, 'x-key': '1' })).toBe('204 ');
    expect(await answer('/read', stale)).toMatch(/^401 Bearer .*invalid_token.*, Basic/);
    expect(await answer('/write', { ...token, 'x-key': '1' })).toMatch(/^403 .*insufficient_scope/);
    expect(await answer('/maybe', {})).toBe('204 ');
    expect(await answer('/maybe', stale)).toMatch(/^401 Basic .*, Bearer/);
  });
});

describe('in the OpenAPI document', () => {
  const guard = (name, more, besides) =>
    Object.assign(() => {}, {
      describe: {
        security: { name, scheme: { type: 'apiKey', in: 'cookie', name }, ...more },
        ...besides,
      },
    });
  const [a, b, c] = ['a', 'b', 'c'].map((name) => guard(name));
  function operationOf(ofGroup, ofEndpoint = []) {
    const GET = endpoint({ middlewares: ofEndpoint, handle() {} });
    const routes = [group('/', ofGroup, [route('/', methods({ GET }))])];
    return openapi(routes, { info: { title: 'A', version: '1' } }).paths['/'].get;
  }

  it.each([
    ['alternatives', [anyOf(a, b)], [], ['a', 'b']],
    ['nested alternatives', [], [anyOf(a, anyOf(b, c))], ['a', 'b', 'c']],
    ['another guard in each', [c], [anyOf(a, b)], ['c a', 'c b']],
    ['each pair of two lists once', [anyOf(a, b)], [anyOf(b, a)], ['b a', 'a', 'b']],
    [
      'anyone, for an optional guard',
      [anyOf(a, guard('b', { optional: true }))],
      [],
      ['a', 'b', ''],
    ],
    ['nothing for a guard that does not describe itself', [anyOf(a, () => {})], [], ['a']],
    [
      'nothing for a guard of another method',
      [anyOf(a, guard('b', {}, { methods: ['POST'] }))],
      [],
      ['a'],
    ],
  ])('lists %s', (_, ofGroup, ofEndpoint, expected) => {
    const { security } = operationOf(ofGroup, ofEndpoint);
    expect(security.map((requirement) => Object.keys(requirement).join(' '))).toEqual(expected);
  });

  it('adds up the scopes within an alternative, and the replies of all', () => {
    const reading = guard('a', { scopes: ['read'] }, { replies: { 403: {} } });
    const { security, responses } = operationOf(
      [anyOf(reading, b)],
      [guard('a', { scopes: ['write'] })],
    );
    expect(security).toEqual([{ a: ['read', 'write'] }, { b: [], a: ['write'] }]);
    expect(Object.keys(responses)).toEqual(['200', '204', '401', '403']);
  });
});
