import { pathToFileURL } from 'node:url';
import type { ListenerOptions, Req, RouteTable } from 'drover';
import { ETAG, GREETING, HOST, patterns } from '../fixtures.js';
import type { Workspace } from '../job.js';
import { load } from './measured-build.js';
import { startUpstream } from './upstream.js';

const drover = await load('drover');
const { createTopics, loop, methods, route, startClear, staticDir, websocket } = drover;

export async function serve(routes: RouteTable, options?: Partial<ListenerOptions>) {
  return (await startClear({ port: 0, host: HOST, routes, ...options })).port;
}

// The peers' routes check the method, so these do too.
export function json() {
  return serve([route('/', methods({ GET: (req) => req.replyJson(200, GREETING) }))]);
}

export function routes({ count }: { count: number }) {
  const show = (req: Req) => req.replyJson(200, { id: req.bindings.id, item: req.bindings.item });
  return serve(patterns(count).map((pattern) => route(pattern, methods({ GET: show }))));
}

export function echo() {
  const post = async (req: Req) => req.replyJson(200, await req.readJson());
  return serve([route('/', methods({ POST: post }))]);
}

export function plain() {
  return serve([route('/', (req) => req.replyJson(200, GREETING))]);
}

export function rest() {
  const resource = drover.rest({
    generateEtag: () => ETAG,
    contentTypesProvided: { 'text/html': () => '<p>Hello</p>', 'application/json': () => GREETING },
  });
  return serve([route('/', resource)]);
}

export function files({ folder }: Workspace) {
  return serve([route('/[...]', staticDir(folder))]);
}

export function upload() {
  const count = async (req: Req) => {
    let size = 0;
    for await (const part of req.readParts()) {
      for await (const chunk of part.readChunks()) size += chunk.length;
    }
    req.replyJson(200, size);
  };
  return serve([route('/', count)]);
}

export async function proxy({ upstream, ...settings }: { upstream: string }) {
  return serve([route('/[...]', drover.reverseProxy(await startUpstream(upstream, settings)))]);
}

export function socketEcho() {
  const mirror = websocket({
    handle(frame, socket) {
      if (frame.type === 'text') socket.send(frame.data);
    },
  });
  return serve([route('/', mirror)]);
}

export function broadcast() {
  const topics = createTopics();
  const room = websocket({
    init: (_req, _opts, inbox) => topics.subscribe('room', inbox),
    handle(frame) {
      if (frame.type === 'text') topics.publish('room', frame.data);
    },
    info: (message: string, socket) => socket.send(message),
  });
  return serve([route('/', room)]);
}

export function events() {
  const topics = createTopics();
  const feed = loop({
    init(req, _opts, inbox) {
      topics.subscribe('room', inbox);
      req.streamReply(200, { 'content-type': 'text/event-stream' });
    },
    info: (data: string, req) => req.streamEvents({ data }),
  });
  return serve([route('/', feed)]);
}

export async function custom({ module }: { module: string }) {
  const exported = await import(pathToFileURL(module).href);
  const table = exported.routes ?? exported.default;
  if (!Array.isArray(table)) throw new Error(`${module} must export a route table as "routes"`);
  return serve(table);
}
