import { route, stop, ValidationError, websocket } from 'drover';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { describeTransports, h2c, http1, serve } from '../../support/transports.js';
import { openWebSocket } from '../../support/websocket.js';

const Command = z.object({ title: z.string(), due: z.date().optional() });
const echo = (value, socket) => socket.sendJson(value);

async function connect(options, listener = {}, serveOn = serve) {
  const reasons = [];
  const handler = websocket({ terminate: (reason) => reasons.push(reason), ...options });
  const server = await serveOn({ routes: [route('/', handler)], ...listener });
  return { server, reasons, ...(await openWebSocket(server)) };
}

describeTransports(
  'typed messages',
  (transport) => {
    it('are converted on the way in, and filtered on the way out', async () => {
      const { ws, received } = await connect(
        {
          receives: Command,
          sends: z.object({ year: z.number(), count: z.bigint() }),
          init: () => ({ count: 0n, secret: 'kept back' }),
          message({ due }, socket, state) {
            state.count++;
            socket.sendJson({ year: due.getUTCFullYear(), ...state });
          },
        },
        {},
        transport.serve,
      );
      ws.send('{"title":"a","due":"2030-01-02T00:00:00Z"}');
      expect(await received(1)).toEqual(['{"year":2030,"count":"1"}']);
    });

    it('close with 1007 at one that does not fit, and no later one is handled', async () => {
      const options = { receives: Command, message: echo };
      const { server, ws, closed, messages, reasons } = await connect(options, {}, transport.serve);
      for (const title of ['first', 7, 'third']) ws.send(JSON.stringify({ title }));
      expect(await closed).toEqual({
        code: 1007,
        reason: expect.stringMatching(/^"title" is inv/),
      });
      expect(messages).toEqual(['{"title":"first"}']);
      await expect
        .poll(() => reasons)
        .toEqual([{ type: 'error', error: expect.any(ValidationError) }]);
      expect(server.errors()).toEqual([]);
    });
  },
  [http1, h2c],
);

it.each([
  ['{', 'The message is not valid JSON'],
  ['', 'The message is not valid JSON'],
  [Buffer.from('{}'), 'The message is binary, and must be JSON text'],
  ['[[[[[[]]]]]]', 'The message is refused: The JSON is nested more than 4 levels deep'],
  ['[1,2,3,4]', 'The message is refused: The lists in the JSON hold more than 3 items'],
  [JSON.stringify({ ['😀'.repeat(100)]: 1 }), `"${'😀'.repeat(30)}`],
])('says why it closes for %s', async (data, reason) => {
  const options = { receives: z.record(z.string(), z.string()), message: echo };
  const { ws, closed } = await connect(options, { limits: { maxJsonDepth: 4, maxJsonItems: 3 } });
  ws.send(data);
  expect(await closed).toEqual({ code: 1007, reason });
});

it('gives a message that does not fit to invalid, and stays open until that returns stop', async () => {
  const { ws, closed, messages } = await connect({
    receives: v.object({ title: v.string() }),
    message: echo,
    invalid({ errors: [{ field }] }, socket) {
      socket.sendJson({ bad: field });
      if (field === '') return stop;
    },
  });
  for (const text of ['{"title":7}', '{"title":"good"}', 'no JSON']) ws.send(text);
  expect((await closed).code).toBe(1000);
  expect(messages).toEqual(['{"bad":"title"}', '{"title":"good"}', '{"bad":""}']);
});

it('keeps the order of messages whose schema is asynchronous', async () => {
  const slowly = (turns) => turns === 0 || new Promise(setImmediate).then(() => slowly(turns - 1));
  const { ws, received } = await connect({ receives: z.number().refine(slowly), message: echo });
  for (const turns of [20, 0, 5]) ws.send(String(turns));
  expect(await received(3)).toEqual(['20', '0', '5']);
});

it('takes any JSON without a schema, and leaves the other frames to handle', async () => {
  const { ws, received } = await connect({
    message: echo,
    handle: (frame, socket) => socket.sendJson(frame.type),
  });
  ws.send(' [null] ');
  ws.send(Buffer.of(1));
  ws.ping();
  expect(await received(3)).toEqual(['[null]', '"binary"', '"ping"']);
});

it.each([
  [{ sends: Command }, { title: 7 }, /does not fit the schema of "sends", at "title"/],
  [{ sends: Command.refine(async () => true) }, { title: 'a' }, /must be synchronous/],
  [{}, undefined, /cannot send a value of undefined/],
])('sends nothing that it should not, and says why: %#', async (options, value, message) => {
  const open = (socket) => socket.sendJson(value);
  const { server, closed, messages } = await connect({ ...options, open });
  expect((await closed).code).toBe(1011);
  expect(messages).toEqual([]);
  expect(server.errors()).toMatchObject([{ message: expect.stringMatching(message) }]);
});

it("counts an error in the schema's own code as a crash, and not as the client's", async () => {
  const receives = z.string().transform((text) => JSON.parse(text));
  const { server, ws, closed } = await connect({ receives, message: echo });
  ws.send('"{"');
  expect((await closed).code).toBe(1011);
  expect(server.errors()).toHaveLength(1);
});

it('reports at start-up what cannot work', async () => {
  expect(() => websocket({ receives: Command })).toThrow('"message" must be a function');
  expect(() => websocket({ sends: {} })).toThrow('"sends" must be a Standard Schema');
  const schema = z.object({ file: z.file() });
  const { server } = await connect({ receives: schema, sends: schema, message: echo });
  expect(JSON.stringify(server.logs)).toMatch(/no client can send.*cannot be sent as JSON/);
});
