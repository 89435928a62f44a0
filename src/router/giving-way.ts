import type { AnyHandler } from '../pipeline/handler-contract.js';
import type { Pattern } from './pattern.js';

interface Declared {
  readonly pattern: Pattern;
  readonly handler: AnyHandler;
}

export function givesWay({ handler }: Declared): boolean {
  return typeof handler === 'object' && 'givesWay' in handler && handler.givesWay === true;
}

/**
 * Puts each route that gives way behind the later ones, so that a program's own route for its path
 * wins. It stays before a catch-all for a wider part of the site, such as a front end's `/[...]`.
 */
export function inMatchingOrder<Route extends Declared>(routes: readonly Route[]): Route[] {
  const ordered: Route[] = [];
  let waiting: Route[] = [];
  for (const route of routes) {
    const passed = waiting.filter(({ pattern }) => isWider(route.pattern, pattern));
    waiting = waiting.filter((other) => !passed.includes(other));
    ordered.push(...passed);
    (givesWay(route) ? waiting : ordered).push(route);
  }
  return [...ordered, ...waiting];
}

function isWider({ open, forms }: Pattern, { forms: [path = []] }: Pattern): boolean {
  const fits = (form: Pattern['forms'][number]) =>
    form.every((piece, index) => {
      const other = path[index];
      return !('text' in piece && other && 'text' in other) || piece.text === other.text;
    });
  return open && forms.some((form) => form.length < path.length && fits(form));
}
