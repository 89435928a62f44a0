import { type Constraint, isConstraint } from '../constraints/constraint.js';
import { DroverError } from '../errors.js';
import { checkOptions, is } from '../options.js';
import { type AnyHandler, assertHandler } from '../pipeline/handler-contract.js';
import type { Middleware } from '../pipeline/middleware.js';
import {
  ANYTHING,
  ASTERISK,
  badRoute,
  type Pattern,
  parseHostPattern,
  parsePathPattern,
} from './pattern.js';
import type { Constraints, Group, Host, Route, Routes, RouteTable } from './routes.js';
import { Trie } from './trie.js';

/** What hosts and routes share: a pattern, and the constraints on its bindings in order. */
export interface Rule {
  readonly pattern: Pattern;
  readonly checks: readonly { readonly name: string; readonly constraint: Constraint }[];
  /** A name stands twice in the pattern, or in the host's as well, so texts must be compared. */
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

const HOST_RULES = { host: is.required(is.string), constraints: is.object };
const ROUTE_RULES = {
  path: is.required(is.string),
  constraints: is.object,
  name: is.string,
  middlewares: is.listOf(is.function),
};

/** Checks a table and does all the work that does not depend on a request. */
export function compileTable(table: RouteTable): CompiledTable {
  const named = new Map<string, CompiledRoute>();
  const compiled = hostsOf(table).map((entry) => compileHost(entry, named));
  const hosts = new Trie<CompiledHost>();
  for (const entry of compiled) hosts.add(entry.pattern, entry);
  return { hosts, onlyHost: compiled[0]?.pattern === ANYTHING ? compiled[0] : undefined, named };
}

function hostsOf(table: RouteTable): readonly Host[] {
  const isHost = (entry: unknown) => (entry as Host | undefined)?.kind === 'host';
  if (Array.isArray(table) && table.length > 0 && table.every(isHost)) return table;
  return [{ kind: 'host', spec: { host: '_' }, routes: table as Routes }];
}

function compileHost({ spec, routes }: Host, named: Map<string, CompiledRoute>): CompiledHost {
  checkOptions(`Host ${JSON.stringify(spec?.host)}`, spec, HOST_RULES);
  const rule = compileRule(spec.host, parseHostPattern(spec.host), spec.constraints, ANYTHING);
  const trie = new Trie<CompiledRoute>();
  const serverWide = new Trie<CompiledRoute>();

  for (const entry of flatten(routes)) {
    const compiled = compileRoute(entry, rule.pattern);
    const { pattern } = compiled;
    if (pattern !== ASTERISK) trie.add(pattern, compiled);
    if (pattern === ASTERISK || pattern === ANYTHING) serverWide.add(pattern, compiled);

    const { name } = entry.spec;
    if (name === undefined) continue;
    // One list of routes may serve several hosts.
    const taken = named.get(name)?.source ?? compiled.source;
    if (taken !== compiled.source)
      throw badRoute(compiled.source, `${taken} is named "${name}" too`);
    named.set(name, compiled);
  }
  return { ...rule, routes: trie, serverWide };
}

/** The routes in declared order, each with its groups' prefixes and middlewares. */
function flatten(routes: Routes): Route[] {
  if (!Array.isArray(routes)) throw badTable();
  return routes.flatMap((entry: Routes[number]) => {
    if (Array.isArray(entry)) return flatten(entry);
    const item = entry as Route | Group | undefined;
    if (item?.kind === 'group') return flattenGroup(item);
    if (item?.kind !== 'route') throw badTable();
    checkOptions(`Route ${JSON.stringify(item.spec?.path)}`, item.spec, ROUTE_RULES);
    return [item];
  });
}

function flattenGroup({ prefix, middlewares, routes }: Group): Route[] {
  if (typeof prefix !== 'string' || !/^(?:\/|$)/.test(prefix)) {
    throw badRoute(prefix, 'a prefix starts with "/"');
  }
  if (!ROUTE_RULES.middlewares.test(middlewares)) {
    throw badRoute(prefix, 'group takes a prefix, a list of middlewares and a list of routes');
  }
  return flatten(routes).map((entry) => {
    const path = joinPaths(prefix.replace(/\/$/, ''), entry.spec.path);
    const all = [...middlewares, ...(entry.spec.middlewares ?? [])];
    return { ...entry, spec: { ...entry.spec, path, middlewares: all } };
  });
}

function joinPaths(prefix: string, path: string): string {
  if (prefix === '') return path;
  if (path === '_') return `${prefix}/[...]`;
  if (!path.startsWith('/')) throw badRoute(path, 'a path starts with "/"');
  return path === '/' ? prefix : `${prefix}${path}`;
}

function compileRoute({ spec, handler, opts }: Route, hostPattern: Pattern): CompiledRoute {
  const source = spec.path;
  const rule = compileRule(source, parsePathPattern(source), spec.constraints, hostPattern);
  assertHandler(handler, `Route ${JSON.stringify(source)}`);
  if (typeof handler !== 'function') {
    const hasPathInfo = rule.pattern.open && rule.pattern !== ANYTHING;
    handler.checkRoute?.({ pattern: source, hasPathInfo }, opts);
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

function badTable(): DroverError {
  const message = 'A table is a list of route(…) and group(…), or a list of host(…) alone';
  return new DroverError('DROVER_INVALID_ROUTE', message);
}
