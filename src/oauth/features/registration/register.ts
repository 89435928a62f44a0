import { HttpError } from '../../../errors.js';
import type { Handler } from '../../../index.js';
import type { AnyReq } from '../../core/call-context.js';
import { NO_STORE, replyError } from '../../http/client-endpoint.js';
import { methodNotAllowed } from '../../http/public-error.js';
import { invalidMetadata } from './client-metadata.js';
import type { RegisteredClients } from './registered-clients.js';

const MAX_METADATA_SIZE = 16_384;

/** RFC 7591 3. */
export function registerHandler(
  issuer: string,
  clients: RegisteredClients,
): Handler<unknown, unknown> {
  return {
    async init(req) {
      try {
        if (req.method !== 'POST') throw methodNotAllowed('POST');
        const registered = await clients.register(await readMetadata(req), req.ip);
        req.replyJson(201, registered, NO_STORE);
      } catch (error) {
        replyError(issuer, req, error);
      }
    },
  };
}

async function readMetadata(req: AnyReq): Promise<unknown> {
  try {
    return await req.readJson({ maxSize: MAX_METADATA_SIZE });
  } catch (error) {
    const isMalformed = error instanceof HttpError && [400, 415].includes(error.status);
    throw isMalformed ? invalidMetadata(error.message) : error;
  }
}
