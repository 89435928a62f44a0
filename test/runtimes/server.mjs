// The program that each runtime runs. It prints the URLs of its servers.
import {
  etag,
  loop,
  reverseProxy,
  route,
  startClear,
  startTls,
  staticFile,
  toFetch,
  websocket,
} from 'drover';
import { createOAuth, memoryStore } from 'drover/oauth';

const echo = websocket({
  compress: true,
  handle: ({ data }, socket) => socket.send(data),
});
let streams = 0;
const feed = loop({
  init(req, _opts, inbox) {
    req.streamReply(200, { 'content-type': 'text/event-stream' });
    inbox.send('hello');
    streams++;
  },
  info: (data, req) => req.streamEvents({ data }),
  terminate: () => streams--,
});
async function parts(req) {
  const texts = [];
  for await (const part of req.readParts()) texts.push(await part.readText());
  req.replyJson(200, texts);
}
const routes = [
  route('/text', async (req) => req.reply(200, {}, await req.readText())),
  route('/state', (req) => req.replyJson(200, { port: req.peer.port, streams })),
  route('/parts', parts),
  route({ path: '/file', middlewares: [etag()] }, staticFile(new URL(import.meta.url))),
  route('/events', feed),
  route('/socket', echo),
];

async function withLogin({ url }) {
  const oauth = createOAuth({
    issuer: url,
    store: memoryStore(),
    openid: true,
    jwt: { audience: 'api' },
  });
  await oauth.clients.add({
    id: 'app',
    secret: 'app-secret',
    redirectUris: ['https://app.test/back'],
  });
  await oauth.users.add({ username: 'ann', password: 'correct horse' });
  const me = route({ path: '/me', middlewares: [oauth.requireBearer()] }, (req) =>
    req.replyJson(200, req.meta.auth.user),
  );
  return [oauth.routes(), me];
}

const host = '127.0.0.1';
const local = { port: 0, host, routes, compress: true };
const { TLS_KEY: key, TLS_CERT: cert } = process.env;
const clear = await startClear(local);
const listeners = {
  clear,
  http1: await startClear({ ...local, http2: false }),
  tls: await startTls({ ...local, tls: { key, cert } }),
  proxy: await startClear({ ...local, routes: [route('/[...]', reverseProxy(clear.url))] }),
  login: await startClear({ ...local, routes: withLogin }),
};

const fetch = toFetch({ routes, compress: true });
const own = globalThis.Bun
  ? globalThis.Bun.serve({ port: 0, hostname: host, fetch })
  : globalThis.Deno.serve({ port: 0, hostname: host, onListen() {} }, fetch).addr;

const urls = Object.entries(listeners).map(([name, { url }]) => [name, url]);
console.log(JSON.stringify({ ...Object.fromEntries(urls), toFetch: `http://${host}:${own.port}` }));

process.once('SIGTERM', async () => {
  await Promise.all(Object.values(listeners).map((listener) => listener.stop()));
  process.exit(0);
});
