// The reply to a PATCH carries the new etag (RFC 5789 2.1). The reply to a PUT may do so only if the
// body was stored unchanged (RFC 9110 9.3.4), which only its acceptor knows.
import { type Awaitable, andThen, isPromise } from '../../promises.js';
import { quoteEtag } from './conditions.js';
import { hasFind } from './find.js';
import type { Flow } from './flow.js';
import type { Decisions } from './resource.js';
import { RULES } from './rules.js';
import { asking, onlyIf, type Step, step } from './step.js';

interface PatchEtag {
  /** Notes the etag that the resource has before the acceptor runs. */
  readonly before: Step | undefined;
  /** Stages the etag that it has afterwards. */
  readonly after: Step;
}

export function patchEtag(resource: Decisions): PatchEtag | undefined {
  const askEtag = asking(resource, 'generateEtag', () => {})?.ask;
  if (!askEtag) return undefined;
  const find = hasFind(resource) ? asking(resource, 'find', () => {})?.ask : undefined;

  function askAgain(flow: Flow): unknown {
    if (flow.req.hasRespHeader('etag')) return undefined;
    if (!find) return askEtag?.(flow);
    return andThen(find(flow), (found) => {
      flow.found = found ?? undefined;
      return flow.found === undefined ? undefined : askEtag?.(flow);
    });
  }

  const note = (flow: Flow, answer: unknown) => {
    flow.etag = toEtag(answer);
  };
  const stage = (flow: Flow, answer: unknown) => {
    const etag = toEtag(answer);
    // The same etag may come from a copy that was read before the write, as in `init`.
    if (etag !== undefined && etag !== flow.etag) flow.req.setRespHeader('etag', etag);
  };
  return {
    before: onlyIf(
      (flow) => flow.req.method === 'PATCH' && flow.etag === undefined,
      step('generateEtag', note, forgiving(askEtag)),
    ),
    after: step('generateEtag', stage, forgiving(askAgain)),
  };
}

function toEtag(answer: unknown): string | undefined {
  return RULES.generateEtag.test(answer) ? quoteEtag(answer as string | number) : undefined;
}

/** A write does not fail for want of an etag. */
function forgiving(ask: (flow: Flow) => unknown): (flow: Flow) => Awaitable<unknown> {
  return (flow) => {
    const warn = (err: unknown) => void flow.req.log.warn({ err }, 'rest: no etag for a PATCH');
    try {
      const answer = ask(flow);
      return isPromise(answer) ? answer.then(undefined, warn) : answer;
    } catch (error) {
      return warn(error);
    }
  };
}
