import type { Description, SecurityDescription } from '../index.js';
import { isRecord } from '../options.js';
import type { Operation } from './document-types.js';
import { mapValues } from './schema-tree.js';

/** Collects the security schemes that the operations of one document use. */
export class SecuritySchemes {
  readonly #guards = new Map<string, SecurityDescription[]>();

  /** Returns an operation's requirements: each is one way to get past all of its guards. */
  require(descriptions: readonly Description[]): Operation['security'] {
    const ways = waysPast(descriptions);
    for (const guard of new Set(ways.flat())) {
      this.#guards.set(guard.name, [...new Set(this.#guards.get(guard.name)).add(guard)]);
    }
    if (ways.every((guards) => guards.length === 0)) return [];
    const requirements = ways.flatMap(requirementsOf);
    return [...new Map(requirements.map((each) => [keyOf(each), each])).values()];
  }

  finish(): Record<string, Record<string, unknown>> {
    return mapValues(Object.fromEntries(this.#guards), schemeOf);
  }
}

/** A client must meet every guard, and one alternative of each `anyOf`. */
function waysPast(descriptions: readonly Description[]): SecurityDescription[][] {
  let ways: SecurityDescription[][] = [[]];
  for (const { security, anyOf = [] } of descriptions) {
    // An empty way would say that anyone may pass, where a guard only fails to describe itself.
    const described = anyOf.flatMap(waysPast).filter((way) => way.length > 0);
    const choices = described.length > 0 ? described : [[]];
    ways = ways.flatMap((way) =>
      choices.map((choice) => [...way, ...(security ? [security] : []), ...choice]),
    );
  }
  return ways;
}

function requirementsOf(guards: readonly SecurityDescription[]): Operation['security'] {
  const all = requirementOf(guards);
  const least = requirementOf(guards.filter(({ optional }) => !optional));
  return Object.keys(least).length < Object.keys(all).length ? [all, least] : [all];
}

/** Equal for two requirements that differ only in their order. */
function keyOf(requirement: Record<string, string[]>): string {
  const entries = Object.entries(requirement).map(([name, scopes]) =>
    JSON.stringify([name, scopes.toSorted()]),
  );
  return entries.sort().join();
}

function requirementOf(guards: readonly SecurityDescription[]): Record<string, string[]> {
  const scopesByName = new Map<string, string[]>();
  for (const { name, scopes = [] } of guards) {
    scopesByName.set(name, [...new Set([...(scopesByName.get(name) ?? []), ...scopes])]);
  }
  return Object.fromEntries(scopesByName);
}

/** OpenAPI requires each flow of an OAuth2 scheme to list every scope that an operation names. */
function schemeOf(guards: readonly SecurityDescription[]): Record<string, unknown> {
  const scheme = { ...guards[0]?.scheme };
  if (!isRecord(scheme.flows)) return scheme;
  const used = Object.fromEntries(
    guards.flatMap(({ scopes = [] }) => scopes.map((scope) => [scope, scope])),
  );
  const flows = mapValues(scheme.flows, (flow, name) => {
    const listed = guards.map((guard) => Object(guard.scheme.flows)[name]?.scopes);
    return { ...Object(flow), scopes: Object.assign({}, used, ...listed) };
  });
  return { ...scheme, flows };
}
