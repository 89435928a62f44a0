import { once } from 'node:events';
import { fromConnect, websocket } from 'drover';
import express from 'express';
import helmet from 'helmet';
import { describe, expect, it, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { describeTransports, serve } from '../../support/transports.js';
import { handshake } from '../../support/websocket.js';
import { behind } from './support.js';

const failure = (fields) => Object.assign(new Error('No entry'), fields);

describeTransports('fromConnect', ({ serve }) => {
  it('ends the chain when the client leaves a middleware that never answers', async () => {
    const events = [];
    const hang = (req, res) => {
      events.push('started');
      res.on('finish', () => events.push('finish')).on('close', () => events.push('res close'));
      req.on('close', () => events.push('req close'));
    };
    const target = vi.fn();
    const options = behind(hang, target);
    const [adapted, ...rest] = options.middlewares;
    const watched = (req, env) => adapted(req, env).finally(() => events.push('settled'));
    const { start, errors } = await serve({ ...options, middlewares: [watched, ...rest] });

    const exchange = start('/', { hasBody: false });
    exchange.request.end();
    await expect.poll(() => events).toEqual(['started']);
    exchange.leave();
    await expect
      .poll(() => events.toSorted())
      .toEqual(['req close', 'res close', 'settled', 'started']);
    expect(target).not.toHaveBeenCalled();
    expect(errors()).toEqual([]);
  });

  it('cuts a reply whose middleware fails midway', async () => {
    const { request, errors } = await serve(
      behind((_req, res, next) => res.write('part', () => next(new Error('boom')))),
    );
    await expect(request('/')).rejects.toThrow();
    expect(errors()).toMatchObject([{ message: 'boom' }]);
  });
});

describe('fromConnect', () => {
  it.each([
    ['passed to next', (error) => (_req, _res, next) => setImmediate(next, error)],
    ['rejected', (error) => () => Promise.reject(error)],
    [
      'thrown',
      (error) => () => {
        throw error;
      },
    ],
  ])('answers an error %s with its status, message and headers', async (_, failing) => {
    const error = failure({ status: 429, headers: { 'retry-after': 5 } });
    const { request } = await serve(behind(failing(error)));
    const reply = await request('/');
    expect(reply.json()).toMatchObject({ status: 429, detail: 'No entry' });
    expect(reply.headers['retry-after']).toBe('5');
  });

  it.each([
    [failure({}), 500],
    [failure({ status: 200 }), 500],
    [failure({ statusCode: 503 }), 503],
    [failure({ status: 403, expose: false }), 403],
    ['route', 500],
  ])('keeps the message of %j from the client', async (error, status) => {
    const { request } = await serve(behind((_req, _res, next) => next(error)));
    const reply = await request('/');
    expect(reply.status).toBe(status);
    expect(reply.text).not.toContain('No entry');
  });

  it('runs the handler once however often next is called, and logs a late error', async () => {
    const target = vi.fn();
    const eager = (_req, _res, next) => {
      next();
      next();
      next(new Error('late'));
    };
    const { request, errors } = await serve(behind(eager, target));
    expect((await request('/')).status).toBe(204);
    expect(target).toHaveBeenCalledOnce();
    expect(errors()).toMatchObject([{ message: 'late' }]);
  });

  it('skips the handler when a middleware replies and still calls next', async () => {
    const target = vi.fn();
    const both = (_req, res, next) => {
      res.end('mine');
      next();
    };
    const { request } = await serve(behind(both, target));
    expect((await request('/')).text).toBe('mine');
    expect(target).not.toHaveBeenCalled();
  });

  it('passes on changes to the method, the URL and the headers', async () => {
    const rewrite = (req, _res, next) => {
      Object.assign(req, { method: 'PUT', url: `/a/..?from=${req.originalUrl}` });
      req.headers['x-id'] = `${req.get('X-Old')}!`;
      delete req.headers['x-old'];
      next();
    };
    const show = ({ method, qs, headers }) => [method, qs, headers['x-id'], 'x-old' in headers];
    const { request } = await serve(behind(rewrite, (req) => req.replyJson(200, show(req))));
    const reply = await request('/old', { headers: { 'x-old': 'a' } });
    expect(reply.json()).toEqual(['PUT', 'from=/old', 'a!', false]);
  });

  it("lets a WebSocket through, with the middleware's headers on its 101", async () => {
    const greeter = websocket({ open: (socket) => socket.send('hi') });
    const { port } = await serve(behind(helmet(), greeter));
    const client = new WebSocket(`ws://127.0.0.1:${port}`);
    const [[head], [message]] = await Promise.all([
      once(client, 'upgrade'),
      once(client, 'message'),
    ]);
    client.terminate();
    expect([head.headers['x-frame-options'], String(message)]).toEqual(['SAMEORIGIN', 'hi']);
  });

  it('leaves the body to the handler unless a middleware reads it', async () => {
    const echo = async (req) => req.reply(200, {}, await req.readText());
    const { request } = await serve(behind((_req, _res, next) => next(), echo));
    expect((await request('/', { body: 'intact' })).text).toBe('intact');
  });

  it('answers 413 for a middleware that reads without listening for errors', async () => {
    const drain = (req, _res, next) => req.resume().on('end', next);
    const { request } = await serve({ ...behind(drain), limits: { maxBodySize: 3 } });
    expect((await request('/', { body: 'too long' })).status).toBe(413);
  });

  it.each([
    [{}, 'is a function'],
    [(_error, _req, _res, _next) => {}, 'onError'],
    [express(), 'Express app'],
  ])('refuses at start-up what it cannot run (%#)', (given, message) => {
    expect(() => fromConnect(given)).toThrow(message);
  });
});

describeTransports('a WebSocket handshake to fromConnect', ({ serve }) => {
  it.each([
    ['writes to the socket', (req) => setImmediate(() => req.socket.write('HTTP/1.1 101 OK'))],
    ['answers 101', (_, res) => res.writeHead(101).end()],
    ['waits for an upgrade event', () => {}],
  ])('is refused with the reason, if a middleware %s', async (_, middleware) => {
    const server = await serve({ ...behind(middleware, () => {}), timeouts: { handshake: 500 } });
    const { status, text } = await handshake(server);
    expect([status, server.errors().length]).toEqual([400, 1]);
    expect(text).toContain('A WebSocket cannot be opened through fromConnect');
  });
});

it("refuses a handshake that a middleware gives to ws's server", async () => {
  const sockets = new WebSocketServer({ noServer: true });
  const upgrade = (req) =>
    sockets.handleUpgrade(req, req.socket, Buffer.alloc(0), (ws) => ws.send('hi'));
  const { text } = await handshake(await serve(behind(upgrade, () => {})));
  expect(text).toContain('A WebSocket cannot be opened through fromConnect');
});
