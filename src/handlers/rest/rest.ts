import type { Handler } from '../../pipeline/handler-contract.js';
import type { Known, NoCall } from '../../pipeline/inference.js';
import { isPromise } from '../../promises.js';
import type { AnyBindings, Req } from '../../req/req.js';
import { admissionSteps } from './admission.js';
import { checkCharsets } from './charsets.js';
import { writeConditions } from './conditions.js';
import { describeResource } from './describe-resource.js';
import { hasFind, warnOfIgnoredFind } from './find.js';
import { Flow } from './flow.js';
import { whenMissing } from './missing.js';
import { negotiationSteps } from './negotiate.js';
import { readSteps } from './read.js';
import type { Resource } from './resource.js';
import { faultsOfResource } from './resource-faults.js';
import { checkResource } from './rules.js';
import { isExit, run } from './run.js';
import { gate, isYes, onlyIf, type Step, type Steps, step, steps } from './step.js';
import { acceptSteps, deleteSteps, putSteps, succeed } from './write.js';

function byMethod(resource: Resource): Step {
  const conditions = writeConditions(resource);
  const read = readSteps(resource);
  const accept = [...conditions, ...acceptSteps(resource)];
  const branches = new Map<string, Steps>([
    ['GET', read],
    ['HEAD', read],
    ['POST', accept],
    ['PATCH', accept],
    ['PUT', [...conditions, ...putSteps(resource)]],
    ['DELETE', [...conditions, ...deleteSteps(resource)]],
  ]);
  const bodiless = [...conditions, step('allowedMethods', succeed)];
  return step('allowedMethods', ({ req }) => {
    return branches.get(req.method) ?? (req.hasBody ? accept : bodiless);
  });
}

function existence(resource: Resource): Step | undefined {
  const missing = whenMissing(resource);
  if (!hasFind(resource)) return gate(resource, 'resourceExists', isYes, missing);
  return onlyIf((flow) => flow.found === undefined, step('find', missing));
}

/** The flow after `init`, without the steps whose outcome is already known. */
function compile(resource: Resource): Steps {
  return steps(
    ...admissionSteps(resource),
    ...negotiationSteps(resource),
    existence(resource),
    byMethod(resource),
  );
}

/** Without a `find`, nothing depends on whether a write may create the resource. */
type CreatesByDefault<Found> = [Found] extends [void] ? boolean : false;

/** Without an `init`, the state is the opts. */
type OptsAsState<Opts, Keys> = 'init' extends Keys
  ? never
  : unknown extends Opts
    ? never
    : Known<Opts>;

/** `R`, with its `Keys` inferred, or else a class whose `find` and `describe` are its own helpers. */
type OrClass<R, Keys extends PropertyKey> =
  (R & { [Key in Keys]?: unknown }) | Omit<R, 'find' | 'describe'>;

/** Not for calling: see `NoCall`. */
export function rest<T>(...none: NoCall): () => T;
/**
 * Builds a handler from facts about a resource. The flow asks for each fact when it needs it, and
 * sends the status and headers that HTTP calls for.
 *
 * @example
 * route('/notes/:id', rest({
 *   find: (req, db) => db.note(req.bindings.id),
 *   generateEtag: (req, db, note) => note.version,
 *   contentTypesProvided: { 'application/json': provides(Note) },
 * }), db);
 */
export function rest<
  // biome-ignore lint/suspicious/noExplicitAny: apart from its route, an unannotated `opts` must stay usable
  Opts = any,
  Bindings = AnyBindings,
  State = Opts,
  Promised = unknown,
  Found = void,
  Post extends boolean = CreatesByDefault<Found>,
  Put extends boolean = CreatesByDefault<Found>,
  Keys extends keyof Resource = keyof Resource,
>(
  resource: OrClass<
    Resource<State, Opts, Bindings, Promised, Found, Post, Put, OptsAsState<Opts, Keys>>,
    Keys
  >,
): Handler<Opts, Bindings, unknown, Promised>;
export function rest(resource: unknown): unknown {
  // The flow only hands state, opts and bindings on, so it need not know their types.
  return buildHandler(resource as Resource);
}

function buildHandler(resource: Resource): Handler {
  checkResource(resource);
  const init = resource.init?.bind(resource) ?? ((_: Req, opts: unknown) => opts);
  const terminate = resource.terminate?.bind(resource);
  const all = compile(resource);
  // Kept here because the pipeline has no state to give after a flow that threw or stopped.
  const states = terminate && new WeakMap<Req, unknown>();

  function start(req: Req, state: unknown): unknown {
    if (isExit(state)) return state;
    states?.set(req, state);
    return req.replied ? undefined : run(new Flow(req, state), all);
  }

  return {
    init(req, opts) {
      const state = init(req, opts);
      return isPromise(state) ? state.then((settled) => start(req, settled)) : start(req, state);
    },
    terminate: terminate && ((reason, req) => terminate(reason, req, states?.get(req))),
    checkRoute({ warn }) {
      if (!warn) return;
      checkCharsets(resource, warn);
      warnOfIgnoredFind(resource, warn);
      for (const fault of faultsOfResource(resource)) warn(fault);
    },
    describe: describeResource(resource),
  };
}
