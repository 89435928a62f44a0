import cluster from 'node:cluster';
import { DroverError, group, loop, methods, redisTopics, route, startClear } from 'drover';
import { createOAuth, redisStore } from 'drover/oauth';
import { Redis } from 'ioredis';

interface Settings {
  redisUrl: string;
  clientSecret: string;
  port: number;
}

/** Every worker tries to add the client, and the first one succeeds. */
function keepExisting(error: unknown): void {
  if (!(error instanceof DroverError && error.code === 'DROVER_ALREADY_EXISTS')) throw error;
}

/** Serves until a signal comes, and then drains. Whatever workers share lives in Redis. */
export async function work({ redisUrl, clientSecret, port }: Settings): Promise<void> {
  const redis = new Redis(redisUrl, { socketTimeout: 3000 });
  const topics = await redisTopics<string>(redis);
  const oauth = createOAuth({ issuer: `http://127.0.0.1:${port}`, store: redisStore(redis) });
  await oauth.clients
    .add({ id: 'app', secret: clientSecret, scope: ['news'], grants: ['client_credentials'] })
    .catch(keepExisting);

  const news = methods({
    GET: loop({
      async init(req, _opts, inbox) {
        await topics.subscribe('news', inbox);
        req.streamReply(200, { 'content-type': 'text/event-stream' });
      },
      info: (data, req) => req.streamEvents({ data }),
    }),
    POST: async (req) => topics.publish('news', await req.readText()),
  });

  // Heard from before the first request, and more than once: a supervisor may signal every process.
  const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const listener = await startClear({
    port,
    host: '127.0.0.1',
    routes: [
      oauth.routes('/oauth'),
      group('/', [oauth.requireBearer('news')], [route('/news', news)]),
    ],
    onResponse({ headers }) {
      headers['x-worker'] = String(process.pid);
    },
  });

  await signalled;
  // The listener goes first, since the replies in flight still need Redis.
  await listener.stop({ timeout: 10_000 });
  await topics.close();
  redis.disconnect();
  cluster.worker?.disconnect();
}
