import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BodyQueue } from '../../../src/req/reply/body-queue.js';

it('gives the bytes that were pushed, in order, however far the reader is behind', async () => {
  const burst = fc.record({
    unit: fc.constantFrom('a', 'é', '😀', Buffer.of(0xff)),
    length: fc.constantFrom(0, 1, 20, 5000, 17_000),
    pushes: fc.constantFrom(1, 3, 40),
    reads: fc.nat(50),
  });
  for (const bursts of fc.sample(fc.array(burst, { maxLength: 6 }), { seed: 1, numRuns: 100 })) {
    const queue = new BodyQueue();
    const [pushed, read] = [[], []];
    for (const { unit, length, pushes, reads } of bursts) {
      for (let count = 0; count < pushes; count++) {
        const chunk =
          typeof unit === 'string' ? count + unit.repeat(length) : Buffer.alloc(length, unit);
        pushed.push(Buffer.from(chunk));
        queue.push(chunk);
      }
      for (let count = 0; count < reads && queue.size > 0; count++)
        read.push(Buffer.from((await queue.next()).value));
    }
    queue.end();
    for await (const chunk of queue) read.push(Buffer.from(chunk));
    expect([Buffer.concat(read).equals(Buffer.concat(pushed)), queue.size]).toEqual([true, 0]);
  }
});
