import type { Attributes } from '@opentelemetry/api';
import type { Req } from '../index.js';

// The names are those of OpenTelemetry's semantic conventions for HTTP servers.

const STANDARD_METHODS = [
  'CONNECT',
  'DELETE',
  'GET',
  'HEAD',
  'OPTIONS',
  'PATCH',
  'POST',
  'PUT',
  'QUERY',
  'TRACE',
];

/** What one `tracing` may report of a request. */
export interface Reportable {
  /** Any other method is reported as `_OTHER`, so that clients cannot create time series at will. */
  readonly methods: ReadonlySet<string>;
  readonly queryFields: ReadonlySet<string>;
}

/** The variable replaces the list, and is case-sensitive. An empty one counts as unset. */
export function knownMethods(): Set<string> {
  const names = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.split(',') ?? [];
  const given = names.map((name) => name.trim()).filter((name) => name !== '');
  return new Set(given.length > 0 ? given : STANDARD_METHODS);
}

export function reportedMethod({ method }: Req, { methods }: Reportable): string {
  return methods.has(method) ? method : '_OTHER';
}

/** `method` is the reported one. */
export function spanName(method: string, route: string | undefined): string {
  const verb = method === '_OTHER' ? 'HTTP' : method;
  return route === undefined ? verb : `${verb} ${route}`;
}

/** The attributes that have few possible values, and so suit a metric as well as a span. */
export function sharedAttributes({ scheme, version }: Req, method: string): Attributes {
  return {
    'http.request.method': method,
    'url.scheme': scheme,
    'network.protocol.version': version.slice('HTTP/'.length),
  };
}

export function spanAttributes(req: Req, reportable: Reportable): Attributes {
  const method = reportedMethod(req, reportable);
  const attributes = sharedAttributes(req, method);
  const { peer } = req;
  attributes['url.path'] = req.path;
  attributes['server.address'] = req.host;
  attributes['server.port'] = req.port;
  if (method !== req.method) attributes['http.request.method_original'] = req.method;
  if (req.qs !== '') attributes['url.query'] = redact(req.qs, reportable.queryFields);
  if (req.headers['user-agent']) attributes['user_agent.original'] = req.headers['user-agent'];
  // A Unix socket has no addresses.
  if (req.ip !== '') attributes['client.address'] = req.ip;
  if (peer.address !== '') {
    attributes['network.peer.address'] = peer.address;
    attributes['network.peer.port'] = peer.port;
  }
  return attributes;
}

/** Any value may be a secret, such as an authorization code, and so may a field without a name. */
function redact(qs: string, keptFields: ReadonlySet<string>): string {
  const fields = qs.split('&').map((field) => {
    const [name = '', value] = field.split('=', 2);
    if (keptFields.has(name)) return field;
    return value === undefined ? 'REDACTED' : `${name}=REDACTED`;
  });
  return fields.join('&');
}
