import { expect, it } from 'vitest';
import { Outages } from '../../src/messaging/outages.js';
import { PendingCommands } from '../../src/messaging/pending-commands.js';
import { gate } from '../support/gate.js';

it('refuses messages while 64 MiB of them wait for Redis, but not subscriptions', async () => {
  const commands = new PendingCommands(60_000, new Outages('Redis', () => {}));
  const redis = gate();
  const call = (size?) => commands.call('publish', () => redis.opened, size);
  const waiting = [call(64 * 1024 * 1024), call()];
  await expect(call(1)).rejects.toMatchObject({ code: 'DROVER_UNAVAILABLE' });
  redis.open();
  await Promise.all(waiting);
  await expect(call(1)).resolves.toBeUndefined();
});
