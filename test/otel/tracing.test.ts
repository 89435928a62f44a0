import { once } from 'node:events';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import { route, timeout } from 'drover';
import { tracing } from 'drover/otel';
import { expect, it, vi } from 'vitest';
import { describeTransports, serve } from '../support/transports.js';
import { startSdk } from './sdk.js';
import { note, traced, tracingSuite } from './suite.js';

const sdk = startSdk();

describeTransports('tracing', (transport) => {
  tracingSuite(sdk, transport);

  it('marks a reply that fails after its 200 as an error', async () => {
    async function* broken() {
      yield 'half';
      throw new RangeError('boom');
    }
    const { request } = await transport.serve(
      traced([route('/', (req) => req.reply(200, {}, broken()))]),
    );
    await expect(request('/')).rejects.toThrow();
    expect((await sdk.serverSpans(1))[0]).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'error.type': 'RangeError', 'http.response.status_code': 200 },
    });
  });
});

it('redacts the values of the query, except those it is told to keep', async () => {
  const { request } = await serve(traced([note], { keepQuery: ['page'] }));
  await request('/notes/1?code=se=cret&page=2&secret');
  const [span] = await sdk.serverSpans(1);
  expect(span.attributes['url.query']).toBe('code=REDACTED&page=2&REDACTED');
});

it('reports an unusual method as _OTHER', async () => {
  const { request } = await serve(traced([note]));
  await request('/notes/1', { method: 'PURGE' });
  expect((await sdk.serverSpans(1))[0]).toMatchObject({
    name: 'HTTP /notes/:id',
    attributes: { 'http.request.method': '_OTHER', 'http.request.method_original': 'PURGE' },
  });
});

it.each([
  ['PURGE, HEAD', 'PURGE', 'PURGE'],
  ['PURGE, HEAD', 'GET', '_OTHER'],
  ['purge', 'PURGE', '_OTHER'],
  ['', 'GET', 'GET'],
])('with the known methods %j, reports %s as %s', async (known, method, reported) => {
  vi.stubEnv('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', known);
  const app = traced([note]);
  vi.unstubAllEnvs();
  await (await serve(app)).request('/notes/1', { method });
  const [{ name, attributes }] = await sdk.serverSpans(1);
  expect(attributes['http.request.method']).toBe(reported);
  expect(name).toBe(`${reported === '_OTHER' ? 'HTTP' : reported} /notes/:id`);
});

it('names a timeout in error.type', async () => {
  const slow = route({ path: '/', middlewares: [timeout(5)] }, (req) => once(req.signal, 'abort'));
  await (await serve(traced([slow]))).request('/');
  expect((await sdk.serverSpans(1))[0].attributes['error.type']).toBe('DROVER_HANDLER_TIMEOUT');
});

it('skips what it is told to', async () => {
  const { request } = await serve(traced([note], { skip: (req) => req.path === '/notes/1' }));
  await request('/notes/1');
  await request('/notes/2');
  expect((await sdk.serverSpans(1))[0].attributes['url.path']).toBe('/notes/2');
});

it('takes neither a span from start-up nor a malformed traceparent for a parent', async () => {
  const tracer = trace.getTracer('test');
  const { request } = await tracer.startActiveSpan('start-up', () => serve(traced([note])));
  await request('/notes/1', { headers: { traceparent: 'nonsense' } });
  expect((await sdk.serverSpans(1))[0].parentSpanContext).toBeUndefined();
});

it('refuses bad options', () => {
  expect(() => tracing({ keepQuery: 'page' })).toThrow('option "keepQuery" must be a list');
});
