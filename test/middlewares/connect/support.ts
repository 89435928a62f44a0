import { fromConnect, handler, route, router } from 'drover';

const hello = (req) => req.reply(200, {}, 'hello');

/** Listener options that run Connect middlewares ahead of one handler on `/`. */
export function behind(middlewares, target = hello) {
  const adapted = [middlewares].flat().map((middleware) => fromConnect(middleware));
  return { routes: [route('/', target)], middlewares: [...adapted, router, handler] };
}
