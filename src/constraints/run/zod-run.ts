import { isPromise } from 'node:util/types';

// zod's own `validate` tries a schema synchronously, drops the first promise that it meets, and
// starts again. So a refinement runs twice, and if it rejects, the process ends. Nor can zod be
// stopped. This file runs a private copy of the schema, with each node under supervision.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Awaitable, andThen } from '../../promises.js';
import type { Budget } from './budget.js';
import {
  type Check,
  copyGraph,
  type Definition,
  isAwaitingCheck,
  type Payload,
  type Step,
  type Survey,
  survey,
  UNKNOWN_GRAPH,
  type ZodIssue,
  type ZodNode,
} from './zod-graph.js';

type Result = StandardSchemaV1.Result<unknown>;

/** zod needs several stack frames for each node, and leaks its partial output if they run out. */
const MAX_NESTED_NODES = 2100;
/** Beyond this many, keys that one side of an intersection refuses are not left to the other. */
const MAX_DISPUTED_KEYS = 10_000;

/** A check gets only the payload, so the payload carries the run. */
const RUN = Symbol('run');
type TaggedPayload = Payload & { [RUN]?: Run };

/** One run of a schema. It is also the context that zod hands from node to node. */
class Run {
  /** False allows zod's compiled code. Undefined allows promises, and makes none needlessly. */
  readonly async: false | undefined;
  /** Stop at the first mistake. zod knows this member too, but ignores it in many places. */
  readonly abortEarly: boolean;
  readonly budget: Budget | undefined;
  /** What the schema's own code threw. No promise inside zod ever rejects, so none is unhandled. */
  thrown: { error: unknown } | undefined;
  /** The payload of the node that is running. */
  current: Payload | undefined;
  depth = 0;

  constructor(mayAwait: boolean, budget: Budget | undefined, firstOnly: boolean) {
    this.async = mayAwait ? undefined : false;
    this.abortEarly = firstOnly;
    this.budget = budget;
  }

  get isStopped(): boolean {
    return this.thrown !== undefined || this.budget?.isSpent === true;
  }

  fail(payload: Payload, error: unknown): Payload {
    this.thrown ??= { error };
    return this.leave(payload);
  }

  /** Cuts down what a node passes up, since each node above copies the path of every mistake. */
  leave(payload: Payload): Payload {
    const { issues } = payload;
    if (issues.length > 0) this.budget?.spend(issues.length);
    if (this.isStopped) keepOnly(issues, { code: 'custom' });
    else if (this.abortEarly && issues.length > 0) keepOnly(issues, finalIssue(issues));
    return payload;
  }
}
// Keeps schemas that `zod/compile` has compiled on the path that goes through their nodes.
Reflect.set(Run.prototype, Symbol.for('zod.compile.fallback'), true);

/** An intersection forgives a key that only one of its sides refuses. Any other issue stands. */
function isFinal({ code, path = [] }: ZodIssue): boolean {
  if (code === 'unrecognized_keys') return path.length > 0;
  return code !== 'invalid_key' || path.length > 1;
}

function finalIssue(issues: ZodIssue[]): ZodIssue | undefined {
  return issues.length > MAX_DISPUTED_KEYS ? issues[0] : issues.find(isFinal);
}

function keepOnly(issues: ZodIssue[], issue: ZodIssue | undefined): void {
  if (!issue) return;
  // No refinement above may run, since it would see values that were never checked.
  issue.continue = false;
  issues.splice(0, issues.length, issue);
}

/** Whether the rest of a list or object can be skipped, because it has failed for good. */
function hasFailed({ issues }: Payload): boolean {
  const last = issues.at(-1);
  if (!last || !(isFinal(last) || issues.length > MAX_DISPUTED_KEYS)) return false;
  last.continue = false;
  return true;
}

function supervise(step: Step): Step {
  return (payload: TaggedPayload, context) => {
    const run = context as Run;
    const { current: parent, budget } = run;
    if (budget && run.depth === MAX_NESTED_NODES) budget.isSpent = true;
    const isStopped = budget?.spend(1) === false || run.thrown !== undefined;
    if ((isStopped || run.abortEarly) && parent && hasFailed(parent)) return payload;
    if (isStopped) return run.leave(payload);

    if (run.async !== false) payload[RUN] = run;
    run.current = payload;
    run.depth++;
    let result: Awaitable<Payload>;
    try {
      result = step(payload, run);
    } catch (error) {
      result = run.fail(payload, error);
    }
    run.current = parent;
    run.depth--;
    return isPromise(result)
      ? leaveLater(run, payload, result as Promise<Payload>)
      : run.leave(result as Payload);
  };
}

function leaveLater(run: Run, payload: Payload, result: Promise<Payload>): Promise<Payload> {
  return result.then(
    (settled) => run.leave(settled),
    (error) => run.fail(payload, error),
  );
}

/** zod awaits the checks of a node one by one, so a later one could reject with nobody waiting. */
function guard(check: Check): Check {
  return (payload: TaggedPayload) => {
    const run = payload[RUN];
    if (run?.isStopped) return undefined;
    const result = check(payload);
    if (!isPromise(result) || !run) return result;
    return result.catch((error) => run.fail(payload, error));
  };
}

/** A transform's promise, hidden from zod/mini, which takes one only if every result is one. */
class Pending {
  constructor(readonly promise: Promise<unknown>) {}
}

function hidePromise(transform: NonNullable<Definition['transform']>): Definition['transform'] {
  return (value, payload) => {
    const output = transform(value, payload);
    return isPromise(output) ? new Pending(output) : output;
  };
}

function awaitHidden(parse: Step): Step {
  return (payload, context) =>
    andThen(parse(payload, context), (result) => {
      if (!(result.value instanceof Pending)) return result;
      return result.value.promise.then((value) => Object.assign(result, { value }));
    });
}

function buildNode(def: Definition, original: ZodNode): ZodNode {
  def.checks &&= def.checks.map((check) => {
    if (!isAwaitingCheck(check)) return check;
    return { _zod: Object.create(check._zod, { check: { value: guard(check._zod.check) } }) };
  });
  const transform = def.type === 'transform' ? def.transform : undefined;
  if (transform) def.transform = hidePromise(transform);

  const node = new original._zod.constr(def);
  const zod = node._zod;
  zod.parent = original;
  if (def.type === 'custom' && original._zod.check) zod.check = guard(original._zod.check);
  if (transform) {
    zod.parse = awaitHidden(zod.parse);
    if (!def.checks?.length) zod.run = zod.parse;
  }
  // A bare `z.lazy` only passes its payload on, and stack frames are scarce where it is used.
  if (def.type !== 'lazy' || def.checks?.length) zod.run = supervise(zod.run);
  return node;
}

/** A zod 4 schema, ready to be run. */
export class ZodRunner {
  readonly #schema: ZodNode;
  #survey: Survey | undefined;
  #copy: ZodNode | undefined;
  #reporter: ZodNode | undefined;

  constructor(schema: ZodNode) {
    this.#schema = schema;
  }

  /** If not, zod's own `validate` is safe for a small input. */
  get mayAwait(): boolean {
    return this.#graph.mayAwait;
  }

  /** If the budget gets spent, the result means nothing. */
  run(value: unknown, budget?: Budget, firstOnly = false): Awaitable<Result> {
    const graph = this.#graph;
    this.#copy ??= copyGraph(this.#schema, graph, buildNode);
    const run = new Run(graph.mayAwait, budget, firstOnly);
    return andThen(this.#copy._zod.run({ value, issues: [] }, run), (payload) => {
      if (run.thrown) throw run.thrown.error;
      return payload.issues.length === 0 ? { value: payload.value } : this.#report(payload);
    });
  }

  get #graph(): Survey {
    try {
      this.#survey ??= survey(this.#schema);
      return this.#survey;
    } catch {
      return UNKNOWN_GRAPH;
    }
  }

  /** Only zod can word its issues, so they go through a node that returns the payload it is given. */
  #report(payload: Payload): Awaitable<Result> {
    if (!this.#reporter) {
      const { constr, def } = this.#schema._zod;
      this.#reporter = new constr(def);
      this.#reporter._zod.run = ({ value }) => value as Payload;
    }
    return this.#reporter['~standard'].validate(payload);
  }
}
