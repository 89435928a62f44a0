import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { startScript } from '../support/child.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { openWebSocket } from '../support/websocket.js';

const script = fileURLToPath(new URL('./chat-process.ts', import.meta.url));

describeWith('redis-server', 'two processes on one Redis', () => {
  it("deliver each other's messages, before and after it restarts", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());

    async function join(name) {
      const env = { REDIS_URL: redis.url };
      const child = await startScript(script, { env, ready: /Listening on (\S+)\n/ });
      onTestFinished(() => child.stop());
      return openWebSocket({ url: child.match[1] }, `/chat/socket?name=${name}`);
    }
    const [left, right] = await Promise.all([join('left'), join('right')]);

    left.ws.send('before');
    await right.received(1);

    await redis.restart();
    const observer = new Redis(redis.url);
    onTestFinished(() => observer.disconnect());
    const subscribers = () => observer.pubsub('NUMSUB', 'drover:chat');
    await expect.poll(subscribers, { timeout: 15_000 }).toEqual(['drover:chat', 2]);
    right.ws.send('after');

    for (const client of [left, right]) {
      expect((await client.received(2)).map((message) => JSON.parse(message))).toEqual([
        { name: 'left', text: 'before' },
        { name: 'right', text: 'after' },
      ]);
    }
  }, 60_000);
});
