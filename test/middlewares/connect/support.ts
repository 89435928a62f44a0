import { handler, route, router } from 'drover';
import { fromConnect } from '../../../src/middlewares/index.js';

const hello = (req) => req.reply(200, {}, 'hello');

/** Listener options that run Connect middlewares ahead of one handler on `/`. */
export function behind(middlewares, target = hello) {
  const adapted = [middlewares].flat().map((middleware) => fromConnect(middleware));
  return { routes: [route('/', target)], middlewares: [...adapted, router, handler] };
}
