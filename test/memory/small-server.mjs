// The server of the tests in this folder. It runs on a small heap, under the default limits.
import { setImmediate as turn } from 'node:timers/promises';
import { z } from 'zod';
import * as drover from '../../dist/index.js';
import { LIBRARIES } from './schemas.mjs';

const { accepts, createInbox, createTopics, endpoint, form, fromConnect, fromFetch } = drover;
const { loop, rest, route, startClear, switchTo, websocket } = drover;

/** The longest turn of the event loop. Time in which other processes had the CPU does not count. */
let longestTurn = 0;
let last = clocks();
function clocks() {
  const { user, system } = process.cpuUsage();
  return { wall: performance.now(), cpu: (user + system) / 1000 };
}
function noteTurn() {
  const now = clocks();
  longestTurn = Math.max(longestTurn, Math.min(now.wall - last.wall, now.cpu - last.cpu));
  last = now;
}
setInterval(noteTurn, 5);

const handle = () => {};
const reading = (read) => async (req) => {
  await read(req);
  req.reply(204);
};
const fetching = (read) =>
  fromFetch(async (request) => {
    await read(request);
    return new Response(null, { status: 204 });
  });

const READERS = {
  endpoint: (body) => endpoint({ body, handle }),
  accepts: (schema) =>
    rest({ allowedMethods: ['POST'], contentTypesAccepted: { '*/*': accepts(schema, handle) } }),
  readJson: (schema) => reading((req) => req.readJson(schema)),
  form: (schema) => endpoint({ body: form(schema), handle }),
  matchUrlencodedBody: (schema) => reading((req) => req.matchUrlencodedBody(schema)),
  table: () => endpoint({ body: form({ a: drover.list(z.string().min(1)) }), handle }),
  split: () => {
    const words = z.string().transform((text) => text.split(' '));
    return endpoint({
      body: form(z.object({ a: words.pipe(z.array(z.string().min(1))) })),
      handle,
    });
  },
  fetch: () => fetching((request) => request.json()),
  fetchClone: () => fetching((request) => request.clone().json()),
  fetchCopy: () => fetching((request) => new Request(request).json()),
};

function read(req) {
  const { reader, library = 'zod', plan = ['any'] } = JSON.parse(req.header('x-case'));
  return switchTo(READERS[reader](LIBRARIES[library](plan)));
}

let serial = 0;
const text = (size) => Buffer.alloc(size, `${serial++} `).toString();
const rows = (size) => JSON.parse(`[${'{"id":1,"name":"ann"},'.repeat(size / 22)}${serial++}]`);
class Entity {
  constructor(size) {
    this.fields = new Map([['text', text(size)]]);
  }

  toJSON() {
    return Object.fromEntries(this.fields);
  }
}
const MESSAGES = {
  text,
  wide: (size) => `${'語'.repeat(size)}${serial++}`.toUpperCase(),
  slice: (size) => text(size + 20_000).slice(0, size),
  bytes: (size) => Buffer.from(text(size)),
  object: (size) => ({ type: 'note', note: { text: text(size) } }),
  rows,
  entity: (size) => new Entity(size),
};

/** Settles with the code of the error that ended the latest flood. */
let flooded;
function startFlood(req) {
  const { message, size, burst } = JSON.parse(req.header('x-case'));
  let code;
  return {
    end(error) {
      code = error?.code ?? 'ended without an error';
    },
    into(send) {
      flooded = (async () => {
        while (code === undefined) {
          for (let count = 0; count < burst && !code; count++) send(MESSAGES[message](size));
          await turn();
        }
        return code;
      })();
    },
  };
}

const terminate = (reason, _req, flood) => flood.end(reason.error);
const asText = (message) => (typeof message === 'string' ? message : JSON.stringify(message));
const subscribed = (flood, inbox) => {
  const topics = createTopics();
  topics.subscribe('news', inbox);
  flood.into((message) => topics.publish('news', message));
};
const streaming = (start) =>
  loop({
    init(req, _opts, inbox) {
      const flood = startFlood(req);
      req.streamReply(200, { 'content-type': 'text/event-stream' });
      start(flood, req, inbox);
      return flood;
    },
    info: (data, req) => req.streamEvents({ data }),
    terminate,
  });
const sending = (compress) =>
  websocket({
    compress,
    init: startFlood,
    open: (socket, flood) => flood.into((message) => socket.send(message)),
    terminate,
  });

const QUEUES = {
  events: streaming((flood, req) => flood.into((data) => req.streamEvents({ data }))),
  body: streaming((flood, req) => flood.into((chunk) => req.streamBody(chunk))),
  inbox: streaming((flood, _req, inbox) => flood.into((message) => inbox.send(message))),
  topic: streaming((flood, _req, inbox) => subscribed(flood, inbox)),
  websocket: sending(false),
  deflate: sending(true),
  'websocket-topic': websocket({
    init(req, _opts, inbox) {
      const flood = startFlood(req);
      subscribed(flood, inbox);
      return flood;
    },
    info: (message, socket) => socket.send(asText(message)) && socket.drain(),
    terminate,
  }),
  createInbox(req) {
    const flood = startFlood(req);
    subscribed(flood, createInbox({ receive: () => new Promise(handle), fail: flood.end }));
    req.reply(204);
  },
};

const writing = fromConnect((req, res) => {
  const flood = startFlood(req);
  res.on('error', flood.end);
  flood.into((chunk) => res.write(chunk));
});

const routes = [
  route('/read', read),
  ...Object.entries(QUEUES).map(([name, handler]) => route(`/stall/${name}`, handler)),
  route({ path: '/stall/connect', middlewares: [writing] }, handle),
  route('/report', async (req) => {
    const code = await flooded;
    noteTurn();
    req.replyJson(200, { longestTurn, code });
    longestTurn = 0;
  }),
];
const logger = { debug: handle, info: handle, warn: handle, error: handle };
console.log((await startClear({ port: 0, host: '127.0.0.1', routes, logger })).url);
