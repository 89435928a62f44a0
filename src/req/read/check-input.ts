import { checkPairs, type InputOf, type InputSpec } from '../../constraints/check.js';
import { type SentPairs, type SentValue, sentFile } from '../../constraints/sent.js';
import type { Checked } from '../../constraints/validation-error.js';
import { HttpError, refusal } from '../../errors.js';
import { parseCookies } from '../../http/cookies.js';
import { named, splitQuery } from '../../http/urlencoded.js';
import type { Awaitable } from '../../promises.js';
import { CONTEXT } from '../internals.js';
import type { Part } from './body/multipart.js';
import { OPEN_BODY, type RequestReader } from './request-reader.js';

// These return their bad fields instead of throwing, so that a caller can join them in one 400.

type Result<S> = Checked<InputOf<S>>;

export function checkQuery<S extends InputSpec>(req: RequestReader, spec: S): Awaitable<Result<S>> {
  return checkPairs('query', spec, named(splitQuery(req.qs)));
}

export function checkHeaders<S extends InputSpec>(
  req: RequestReader,
  spec: S,
): Awaitable<Result<S>> {
  const present = Object.entries(req.headers).filter(([, value]) => value !== undefined);
  return checkPairs('header', spec, present);
}

export function checkCookies<S extends InputSpec>(
  req: RequestReader,
  spec: S,
): Awaitable<Result<S>> {
  return checkPairs('cookie', spec, parseCookies(req.headers.cookie ?? ''));
}

/** Reads a urlencoded or multipart form into memory, and checks it. Any other type is a 415. */
export async function checkForm<S extends InputSpec>(
  req: RequestReader,
  spec: S,
): Promise<Result<S>> {
  return checkPairs('body', spec, await readForm(req));
}

function readForm(req: RequestReader): Awaitable<SentPairs> {
  const sent = req.parseHeader('content-type');
  const type = sent && `${sent.type}/${sent.subtype}`;
  if (type === 'application/x-www-form-urlencoded') return req[OPEN_BODY]().fields();
  if (type === 'multipart/form-data') return readMultipartForm(req);
  if (type === undefined && !req.hasBody) return [];
  const accept = 'application/x-www-form-urlencoded, multipart/form-data';
  throw refusal('DROVER_UNSUPPORTED_BODY', `The content-type must be one of ${accept}`, {
    headers: { accept },
  });
}

async function readMultipartForm(req: RequestReader): Promise<SentPairs> {
  const maxSize = req[CONTEXT].limits.maxBodySize;
  const pairs: [string, SentValue][] = [];
  for await (const part of req.readParts({ maxSize })) {
    const { name, filename, contentType: type } = part;
    if (name === undefined) continue;
    if (filename === undefined) {
      pairs.push([name, await readField(part, maxSize)]);
      continue;
    }
    const bytes = await part.readBody({ maxSize });
    // A browser sends a file input that was left empty as a part without a name or content.
    if (filename === '' && bytes.length === 0) continue;
    pairs.push([name, sentFile(bytes, filename, type)]);
  }
  return pairs;
}

async function readField(part: Part, maxSize: number): Promise<string | undefined> {
  try {
    return await part.readText({ maxSize });
  } catch (error) {
    // If it is the body that is broken, and not this part's text, the next read throws again.
    if (error instanceof HttpError && error.code === 'DROVER_BAD_BODY') return undefined;
    throw error;
  }
}
