import { type Constraint, isConstraint } from '../constraints/constraint.js';
import { type AnyHandler, assertHandler } from '../pipeline/handler-contract.js';
import { CONNECT_STYLE, isConnectStyle, type Middleware } from '../pipeline/middleware.js';
import { flatten, hostsOf } from './flatten.js';
import { givesWay, inMatchingOrder } from './giving-way.js';
import {
  ANYTHING,
  ASTERISK,
  badRoute,
  type Pattern,
  parseHostPattern,
  parsePathPattern,
} from './pattern.js';
import type { Constraints, Host, Route, RouteTable } from './routes.js';
import { findShadowed } from './shadowed.js';
import { Trie } from './trie.js';

/** What hosts and routes share: a pattern, and the constraints on its bindings in order. */
export interface Rule {
  readonly pattern: Pattern;
  readonly checks: readonly { readonly name: string; readonly constraint: Constraint }[];
  /** A binding is named twice, in the pattern or its host, so the matched texts must be compared. */
  readonly repeats: boolean;
}

export interface CompiledRoute extends Rule {
  readonly source: string;
  readonly middlewares: readonly Middleware[];
  readonly handler: AnyHandler;
  readonly opts: unknown;
}

export interface CompiledHost extends Rule {
  readonly routes: Trie<CompiledRoute>;
  /** The routes for `OPTIONS *`, which no path pattern matches. */
  readonly serverWide: Trie<CompiledRoute>;
}

export interface CompiledTable {
  readonly hosts: Trie<CompiledHost>;
  /** Set when the first host takes every request, so that no labels need be looked at. */
  readonly onlyHost: CompiledHost | undefined;
  readonly named: ReadonlyMap<string, CompiledRoute>;
}

/** Logs a warning, as a logger's `warn` does. */
type Warn = (fields: object, message: string) => void;

/** Checks a table and does all the work that does not depend on a request. */
export function compileTable(table: RouteTable, warn?: Warn): CompiledTable {
  const named = new Map<string, CompiledRoute>();
  const compiled = hostsOf(table).map((entry) => compileHost(entry, named, warn));
  const hosts = new Trie<CompiledHost>();
  for (const entry of compiled) hosts.add(entry.pattern, entry);
  return { hosts, onlyHost: compiled[0]?.pattern === ANYTHING ? compiled[0] : undefined, named };
}

function compileHost(
  { spec, routes }: Host,
  named: Map<string, CompiledRoute>,
  warn: Warn | undefined,
): CompiledHost {
  const rule = compileRule(spec.host, parseHostPattern(spec.host), spec.constraints, ANYTHING);
  const trie = new Trie<CompiledRoute>();
  const serverWide = new Trie<CompiledRoute>();
  const declared: CompiledRoute[] = [];

  for (const entry of flatten(routes)) {
    const compiled = compileRoute(entry, rule.pattern, warn);
    declared.push(compiled);

    const { name } = entry.spec;
    if (name === undefined) continue;
    // One list of routes may serve several hosts.
    const taken = named.get(name)?.source ?? compiled.source;
    if (taken !== compiled.source)
      throw badRoute(compiled.source, `${taken} is named "${name}" too`);
    named.set(name, compiled);
  }
  for (const compiled of inMatchingOrder(declared)) {
    const { pattern } = compiled;
    if (pattern !== ASTERISK) trie.add(pattern, compiled);
    if (pattern === ASTERISK || pattern === ANYTHING) serverWide.add(pattern, compiled);
  }
  for (const [route, earlier] of findShadowed(declared.filter((each) => !givesWay(each)))) {
    const why = `"${earlier}" is declared before it; to choose by method, use one route with methods()`;
    warn?.(
      { warning: 'unreachable-route', route },
      `Route "${route}" never matches, because ${why}`,
    );
  }
  return { ...rule, routes: trie, serverWide };
}

function compileRoute(
  { spec, handler, opts }: Route,
  hostPattern: Pattern,
  warn: Warn | undefined,
): CompiledRoute {
  const source = spec.path;
  const rule = compileRule(source, parsePathPattern(source), spec.constraints, hostPattern);
  assertHandler(handler, `Route ${JSON.stringify(source)}`);
  const warnOfRoute = (message: string) =>
    warn?.({ warning: 'route-check', route: source }, `Route "${source}": ${message}`);
  if (spec.middlewares?.some(isConnectStyle)) warnOfRoute(CONNECT_STYLE);
  if (typeof handler !== 'function') {
    const hasPathInfo = rule.pattern.open && rule.pattern !== ANYTHING;
    handler.checkRoute?.({ pattern: source, hasPathInfo, warn: warnOfRoute }, opts);
  }
  return { ...rule, source, middlewares: spec.middlewares ?? [], handler, opts };
}

function compileRule(
  source: string,
  pattern: Pattern,
  constraints: Constraints | undefined,
  outer: Pattern,
): Rule {
  const checks = Object.entries(constraints ?? {}).map(([name, constraint]) => {
    if (!pattern.names.has(name) && !outer.names.has(name)) {
      throw badRoute(source, `it has a constraint on "${name}", but no such binding`);
    }
    if (isConstraint(constraint)) return { name, constraint };
    throw badRoute(source, `the constraint on "${name}" is no function or Standard Schema`);
  });
  const [fullest = []] = pattern.forms;
  const uses = fullest.filter((piece) => 'name' in piece && piece.name !== '_').length;
  const repeats = uses + outer.names.size > new Set([...pattern.names, ...outer.names]).size;
  return { pattern, checks, repeats };
}
