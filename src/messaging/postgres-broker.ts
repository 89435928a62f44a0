import { DroverError } from '../errors.js';
import { PostgresConnections } from '../stores/postgres/postgres-connections.js';
import { checkPool, type PostgresPool } from '../stores/postgres/postgres-queue.js';
import { toAscii } from '../stores/postgres/postgres-text.js';
import type { Broker } from './broker.js';
import { decodeText, encodeAsText } from './codec.js';
import { OrderedBatches } from './ordered-batches.js';
import { MAX_MESSAGE_LENGTH, type Notice, notifySql } from './postgres-notify.js';
import { PostgresSource } from './postgres-subscriber.js';

export function postgresBroker(pool: PostgresPool, timeout: number): Broker<string> {
  checkPool('postgresTopics', pool);
  const connections = new PostgresConnections('postgresTopics', pool, timeout);
  const batches = new OrderedBatches(async (notices: Notice[]) => {
    await connections.query(() => notifySql(notices));
    return [];
  }, timeout);

  return {
    server: 'Postgres',
    source: new PostgresSource(pool, connections),
    encode(message) {
      const text = toAscii(encodeAsText(message));
      if (text.length <= MAX_MESSAGE_LENGTH) return text;
      const problem = `A message may take ${MAX_MESSAGE_LENGTH} bytes, and this takes ${text.length}`;
      throw new DroverError('DROVER_INVALID_ARGUMENT', problem);
    },
    decode: (data) => decodeText(data.toString()),
    publish: (channel, text) => batches.add({ channel, text }, text.length),
    flush: () => batches.flush(),
  };
}
