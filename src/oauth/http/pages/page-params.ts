import { isRecord } from '../../../options.js';
import type { AnyReq } from '../../core/call-context.js';
import { OAuthError } from '../../core/oauth-error.js';
import { MAX_FORM_SIZE, Params, readForm } from '../params.js';
import { methodNotAllowed } from '../public-error.js';

/** Reads a page's query and body. `answers` are the fields that count only in the body. */
export async function readPageParams(req: AnyReq, answers: ReadonlySet<string>): Promise<Params> {
  const query = req.parseQs().filter(([name]) => !answers.has(name));
  if (req.method === 'GET' || req.method === 'HEAD') return new Params(query);
  if (req.method !== 'POST') throw methodNotAllowed('GET, HEAD, POST');
  const isJson = /^application\/json\s*(?:;|$)/i.test(req.headers['content-type'] ?? '');
  const body = (await (isJson && req.hasBody ? readJsonForm(req) : readForm(req))) ?? [];
  const inBody = new Set(body.map(([name]) => name));
  return new Params([...body, ...query.filter(([name]) => !inBody.has(name))]);
}

/** A front end may send a form's fields as a JSON object. A list repeats its field, and `false` omits it. */
async function readJsonForm(req: AnyReq): Promise<[string, string][]> {
  const body = await req.readJson({ maxSize: MAX_FORM_SIZE });
  if (!isRecord(body)) throw new OAuthError('invalid_request', 'The body must be a JSON object');
  return Object.entries(body)
    .filter(([, value]) => value !== null && value !== false)
    .flatMap(([name, value]) =>
      [value].flat().map((item): [string, string] => [name, asText(item)]),
    );
}

function asText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Only a client that prefers JSON gets it. Many list it, beside any other type, in every request. */
export function prefersJson(req: AnyReq): boolean {
  if (!req.headers.accept?.toLowerCase().includes('application/json')) return false;
  try {
    const ranges = req.parseHeader('accept') ?? [];
    const quality = (...names: string[]) =>
      names
        .map((name) => ranges.find(({ type, subtype }) => `${type}/${subtype}` === name))
        .find(Boolean)?.q ?? 0;
    return quality('application/json') > quality('text/html', 'text/*', '*/*');
  } catch {
    return false;
  }
}
