import { methods, type Routes, route } from '../../index.js';
import { wellKnown } from '../core/urls.js';
import { forAnyOrigin } from '../http/any-origin.js';

interface Described {
  readonly id: string;
  readonly scope?: readonly string[];
  readonly name?: string;
}

/** The document from which a client learns where to get a token for a resource (RFC 9728). */
export function resourceMetadataRoutes(issuer: string, { id, scope, name }: Described): Routes {
  const document = {
    resource: id,
    authorization_servers: [issuer],
    scopes_supported: scope?.length ? scope : undefined,
    bearer_methods_supported: ['header'],
    resource_name: name,
  };
  const send = methods<unknown, unknown>({ GET: (req) => req.replyJson(200, document) });
  const handler = { ...forAnyOrigin('GET', send), describe: { hidden: true } };
  return [route(wellKnown('oauth-protected-resource', id).pathname, handler)];
}
