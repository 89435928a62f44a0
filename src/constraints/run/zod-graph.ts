// Reads and copies the graph of a zod 4 schema, through the `_zod` member that zod gives libraries.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Awaitable } from '../../promises.js';

export interface ZodIssue {
  code: string;
  path?: PropertyKey[];
  /** Unless this is true, the checks that follow are skipped. */
  continue?: boolean;
}

/** A value on its way through a schema, with the mistakes found in it so far. */
export interface Payload {
  value: unknown;
  issues: ZodIssue[];
}

export type Step = (payload: Payload, context: object) => Awaitable<Payload>;
export type Check = (payload: Payload) => unknown;

export interface Definition {
  [member: string]: unknown;
  type: string;
  checks?: { _zod: { def: { check: string }; check: Check } }[];
  shape?: Record<PropertyKey, ZodNode>;
  getter?: () => ZodNode;
  transform?: (value: unknown, payload: Payload) => unknown;
}

export interface ZodNode extends StandardSchemaV1 {
  _zod: {
    def: Definition;
    constr: new (def: Definition) => ZodNode;
    /** The node that a copy inherits its metadata from. */
    parent?: ZodNode;
    /** `parse` checks the type, and `run` adds the node's checks to that. */
    parse: Step;
    run: Step;
    check?: Check;
  };
}

export interface Survey {
  /** Some refinement or transform in it could return a promise. */
  mayAwait: boolean;
  isRecursive: boolean;
}

/** Getters can make a new schema on each call, and so a graph without end. */
const MAX_SURVEYED_DEPTH = 100;
const MAX_SURVEYED_NODES = 100_000;
export const UNKNOWN_GRAPH: Survey = { mayAwait: true, isRecursive: true };

const AWAITING_TYPES = new Set(['custom', 'promise']);
const AWAITING_CHECKS = new Set(['custom', 'property', 'properties']);
/** Where `z.lazy` keeps the result of its getter. */
const LAZY_CACHE = '_cachedInner';

export function isZodNode(value: unknown): value is ZodNode {
  return typeof (value as Partial<ZodNode> | undefined)?._zod?.run === 'function';
}

export function isAwaitingCheck({ _zod }: NonNullable<Definition['checks']>[number]): boolean {
  return AWAITING_CHECKS.has(_zod.def.check);
}

function mayAwait({ type, transform, checks = [] }: Definition): boolean {
  return transform !== undefined || AWAITING_TYPES.has(type) || checks.some(isAwaitingCheck);
}

function isPlainLeaf({ _zod: { def } }: ZodNode): boolean {
  return !mayAwait(def) && !('shape' in def) && !def.getter && childMembers(def).length === 0;
}

/** Throws if a getter names a schema that is not defined yet. */
export function survey(root: ZodNode): Survey {
  const found = { mayAwait: false, isRecursive: false };
  const seen = new Set<ZodNode>();
  const above = new Set<ZodNode>();

  function visit(node: ZodNode): void {
    if (above.has(node)) found.isRecursive = true;
    if (seen.has(node)) return;
    if (above.size > MAX_SURVEYED_DEPTH || seen.size > MAX_SURVEYED_NODES) {
      Object.assign(found, UNKNOWN_GRAPH);
      return;
    }
    const { def } = node._zod;
    if (mayAwait(def)) found.mayAwait = true;
    seen.add(node);
    above.add(node);
    const { shape = {}, getter } = def;
    const members = childMembers(def).flatMap(([, value]) => value);
    const fields = Reflect.ownKeys(shape).map((key) => shape[key]);
    for (const child of [...members, ...fields, getter?.()]) if (isZodNode(child)) visit(child);
    above.delete(node);
  }

  visit(root);
  return found;
}

/** The members that hold a node or a list of nodes. A getter, such as a default's, is not run. */
function childMembers(def: Definition): [name: string, value: unknown][] {
  return Object.entries(Object.getOwnPropertyDescriptors(def))
    .filter(([name]) => name !== 'checks' && name !== 'shape' && name !== LAZY_CACHE)
    .map(([name, { value }]): [string, unknown] => [name, value])
    .filter(([, value]) => [value].flat().some(isZodNode));
}

/** Copies a graph. `build` makes each node from a definition whose children are copies already. */
export function copyGraph(
  root: ZodNode,
  { isRecursive }: Survey,
  build: (def: Definition, original: ZodNode) => ZodNode,
): ZodNode {
  const copies = new WeakMap<ZodNode, ZodNode>();
  const copyMember = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(copyMember);
    return isZodNode(value) ? copy(value) : value;
  };

  function copyShape({ shape = {} }: Definition): object {
    // An object has only so many fields, so a plain one needs no supervision, and is faster without.
    const copyField = (field: unknown) =>
      isZodNode(field) && !isPlainLeaf(field) ? copy(field) : field;
    return Object.fromEntries(Reflect.ownKeys(shape).map((key) => [key, copyField(shape[key])]));
  }

  function copy(node: ZodNode): ZodNode {
    const known = copies.get(node);
    if (known) return known;

    const { def } = node._zod;
    const members: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(def);
    const plain = { enumerable: true, configurable: true };
    const set = (name: string, value: unknown) => {
      members[name] = { ...plain, writable: true, value };
    };
    delete members[LAZY_CACHE];
    for (const [name, value] of childMembers(def)) set(name, copyMember(value));
    const { getter } = def;
    if (getter) set('getter', () => copy(getter()));
    if (members.shape && isRecursive) {
      let shape: object | undefined;
      members.shape = { ...plain, get: () => (shape ??= copyShape(def)) };
    } else if (members.shape) {
      set('shape', copyShape(def));
    }

    const made = build(Object.defineProperties({}, members) as Definition, node);
    copies.set(node, made);
    return made;
  }

  return copy(root);
}
