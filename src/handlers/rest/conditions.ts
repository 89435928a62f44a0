import { HttpError, refusal } from '../../errors.js';
import { parseDate } from '../../http/date.js';
import { isListed, matchesStrongly, matchesWeakly, parseEtagList } from '../../http/etag.js';
import type { Flow } from './flow.js';
import type { Decisions } from './resource.js';
import { type Next, onlyIf, optional, type Step, type Steps, step, steps } from './step.js';

export function quoteEtag(etag: string | number): string {
  return typeof etag === 'string' && etag.endsWith('"') ? etag : `"${etag}"`;
}

function generateEtag(resource: Decisions): Step | undefined {
  return optional(resource, 'generateEtag', (flow, etag) => {
    flow.etag = quoteEtag(etag);
  });
}

function lastModified(resource: Decisions): Step | undefined {
  return optional(resource, 'lastModified', (flow, date) => {
    // HTTP dates hold whole seconds, and this one may not lie ahead (RFC 9110 8.8.2.1).
    const time = Math.min(date.getTime(), Date.now());
    flow.modified = Math.floor(time / 1000) * 1000;
  });
}

/** Undefined if either date is missing or malformed, which makes the condition void. */
function isModifiedSince(flow: Flow, header: string | undefined): boolean | undefined {
  if (header === undefined || flow.modified === undefined) return undefined;
  const since = parseDate(header);
  return since && flow.modified > since.getTime();
}

/** The first half of RFC 9110 13.2.2: is the resource still as the client last saw it? */
function requireUnchanged(flow: Flow): Next {
  const { headers } = flow.req;
  const ifMatch = headers['if-match'];
  if (ifMatch === undefined) {
    if (!isModifiedSince(flow, headers['if-unmodified-since'])) return;
    return new HttpError(412, 'The resource has changed since the if-unmodified-since date');
  }

  const list = parseEtagList(ifMatch);
  if (!list) return new HttpError(412, 'The if-match header is malformed: etags stand in quotes');
  if (isListed(list, flow.etag, matchesStrongly)) return;
  return new HttpError(412, 'The resource has no strong etag that the if-match header lists');
}

function isClientCurrent(flow: Flow): boolean {
  const { headers } = flow.req;
  const ifNoneMatch = headers['if-none-match'];
  if (ifNoneMatch === undefined)
    return isModifiedSince(flow, headers['if-modified-since']) === false;
  return (
    ifNoneMatch === flow.etag || isListed(parseEtagList(ifNoneMatch), flow.etag, matchesWeakly)
  );
}

function requireNoMatch(flow: Flow): Next {
  const ifNoneMatch = flow.req.headers['if-none-match'];
  if (ifNoneMatch === undefined) return;

  // A read ignores a malformed header. A write must not, or it could overwrite protected data.
  const list = parseEtagList(ifNoneMatch);
  if (!list) return refusal('DROVER_BAD_HEADER', 'The if-none-match header is malformed');
  if (!isListed(list, flow.etag, matchesWeakly)) return;
  return new HttpError(412, 'The resource exists, and the if-none-match header matches it');
}

/** Does If-Range, if there is one, name the representation exactly (RFC 9110 13.1.5)? */
export function isRangeCurrent(flow: Flow): boolean {
  const ifRange = flow.req.headers['if-range'];
  if (ifRange === undefined) return true;
  if (ifRange.startsWith('"')) return ifRange === flow.etag;
  return flow.modified !== undefined && parseDate(ifRange)?.getTime() === flow.modified;
}

/** The conditions on a GET or HEAD of a resource that exists. */
export function readConditions(resource: Decisions, notModified: Steps): Steps {
  return steps(
    generateEtag(resource),
    lastModified(resource),
    step('preconditions', (flow) => {
      return requireUnchanged(flow) ?? (isClientCurrent(flow) ? notModified : undefined);
    }),
  );
}

/** The conditions on a write. The etag and the date are computed only if a header needs them. */
export function writeConditions(resource: Decisions): Steps {
  const has = ({ req }: Flow, name: string) => req.headers[name] !== undefined;
  return steps(
    onlyIf((flow) => has(flow, 'if-match') || has(flow, 'if-none-match'), generateEtag(resource)),
    onlyIf((flow) => has(flow, 'if-unmodified-since'), lastModified(resource)),
    step('preconditions', (flow) => requireUnchanged(flow) ?? requireNoMatch(flow)),
  );
}
