// Compiled and never run. Each `@ts-expect-error` is a mistake that the types must catch.
import { route, type WebSocketConnection, websocket } from 'drover';
import { z } from 'zod';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? [] : [never];
declare function expectType<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected>
) => true;

const Change = z.object({ kind: z.enum(['added', 'removed']), title: z.string() });
const Command = z.object({ count: z.string().transform(Number) });

declare function greet(socket: WebSocketConnection): void;
route(
  '/:room',
  websocket({
    receives: Command,
    sends: Change,
    init: (req) => ({ room: req.bindings.room }),
    open: (socket) => greet(socket),
    message(command, socket, state) {
      expectType<{ count: number }>()(command);
      socket.sendJson({ kind: 'added', title: state.room });
      // @ts-expect-error There is no such kind.
      socket.sendJson({ kind: 'moved', title: '' });
    },
    // @ts-expect-error A change needs a title.
    invalid: (error, socket) => socket.sendJson({ kind: 'added', errors: error.errors }),
  }),
);
websocket({ message: (value, socket) => socket.sendJson(expectType<unknown>()(value)) });
// @ts-expect-error The schema gives a number.
websocket({ receives: Command, message: (command: { count: string }) => command });
