// One process of a chat that several share through Redis.
import { redisTopics, startClear } from 'drover';
import { Redis } from 'ioredis';
import { chatDemo } from '../../guide/examples/demo/chat.js';

const { routes } = chatDemo(await redisTopics(new Redis(process.env.REDIS_URL)));
const listener = await startClear({ port: 0, host: '127.0.0.1', routes });
console.log(`Listening on ${listener.url}`);
