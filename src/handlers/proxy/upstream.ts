import { type ClientRequest, request } from 'node:http';
import { connect, isIP, type NetConnectOpts } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { lazyBuiltin } from '../../builtins.js';
import { DroverError } from '../../errors.js';
import { ConnectionPool } from './connection-pool.js';

const tls = lazyBuiltin('node:tls');

const SCHEMES = /^https?(?:\+unix)?:$/;
const MAX_REPLY_HEAD_SIZE = 64 * 1024;

export interface RequestHead {
  readonly method: string;
  readonly path: string;
  readonly headers: Record<string, string>;
}

/** The one server that a proxy talks to, and the connections to it. */
export class Upstream {
  /** What its `host` header says. */
  readonly authority: string;
  readonly origin: string;
  /** The target's path, without a trailing slash. */
  readonly basePath: string;
  readonly pool: ConnectionPool;

  constructor(target: string | URL, tlsOptions: ConnectionOptions | undefined) {
    const url = parseTarget(target);
    const isSecure = url.protocol.startsWith('https');
    const isUnix = url.protocol.endsWith('+unix:');
    const protocol = isSecure ? 'https:' : 'http:';
    this.authority = isUnix ? 'localhost' : url.host;
    this.origin = `${protocol}//${this.authority}`;
    this.basePath = url.pathname.replace(/\/$/, '');

    const host = isUnix ? 'localhost' : url.hostname.replace(/^\[|\]$/g, '');
    const address: NetConnectOpts = isUnix
      ? { path: decodeURIComponent(url.host) }
      : { host, port: Number(url.port || (isSecure ? 443 : 80)) };
    if (tlsOptions && !isSecure) throw invalidOption('option "tls" needs an https target');
    const secure = isSecure && { ...secureOptions(host, tlsOptions), ...address };
    this.pool = new ConnectionPool(protocol, () =>
      secure ? tls().connect(secure) : connect(address),
    );
  }

  /** The pool alone decides where this goes, so neither the path nor a header can. */
  request({ method, path, headers }: RequestHead): ClientRequest {
    // Node writes a list of names and values out as it is, which is quicker than an object.
    const lines: string[] = [];
    for (const name in headers) lines.push(name, headers[name] as string);
    return request({
      agent: this.pool,
      protocol: this.pool.protocol,
      method,
      path,
      headers: lines,
      maxHeaderSize: MAX_REPLY_HEAD_SIZE,
      insecureHTTPParser: false,
    });
  }
}

function parseTarget(target: string | URL): URL {
  const url = URL.canParse(String(target)) ? new URL(target) : undefined;
  if (!url?.host || !SCHEMES.test(url.protocol)) {
    throw invalidTarget('must be an http or https URL, such as "http://127.0.0.1:3000"');
  }
  if (url.username || url.password) throw invalidTarget('must not hold credentials; use "headers"');
  if (url.search || url.hash) throw invalidTarget('must not have a query or a fragment');
  return url;
}

function secureOptions(host: string, given: ConnectionOptions = {}): ConnectionOptions {
  try {
    return {
      servername: isIP(host) ? undefined : host,
      // Made once, and now, so that a bad key fails at start-up.
      secureContext: tls().createSecureContext(given),
      ...given,
    };
  } catch (cause) {
    throw invalidOption(`option "tls" cannot be used: ${(cause as Error).message}`, cause);
  }
}

function invalidTarget(why: string): DroverError {
  return new DroverError('DROVER_INVALID_ARGUMENT', `reverseProxy: the target ${why}`);
}

function invalidOption(message: string, cause?: unknown): DroverError {
  return new DroverError('DROVER_INVALID_OPTION', `reverseProxy: ${message}`, { cause });
}
