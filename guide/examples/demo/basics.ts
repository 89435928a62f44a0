import { createHash } from 'node:crypto';
import { int, methods, type Req, route } from 'drover';

/** Hashes each part as it arrives, so that no upload is ever held in memory. */
async function upload(req: Req) {
  const parts = [];
  for await (const part of req.readParts()) {
    const hash = createHash('sha256');
    let size = 0;
    for await (const chunk of part.readChunks()) {
      hash.update(chunk);
      size += chunk.length;
    }
    parts.push({ name: part.name, filename: part.filename, size, sha256: hash.digest('hex') });
  }
  req.replyJson(200, parts);
}

/** Plain handlers: bindings, a JSON body and a streamed upload. */
export function basics() {
  return {
    routes: [
      route('/hello/[:name]', (req) =>
        req.reply(200, {}, `Hello ${req.bindings.name ?? 'world'}\n`),
      ),
      route({ path: '/add/:a/:b', constraints: { a: int, b: int } }, (req) =>
        req.replyJson(200, { sum: req.bindings.a + req.bindings.b }),
      ),
      route('/echo', methods({ POST: async (req) => req.replyJson(200, await req.readJson()) })),
      route('/upload', methods({ POST: upload })),
    ],
    tryThese: (url: string) => [
      `curl ${url}/hello/you`,
      `curl --http2-prior-knowledge ${url}/add/2/40`,
      `curl ${url}/echo -H 'content-type: application/json' -d '{"cattle":12}'`,
      `curl ${url}/upload -F file=@README.md`,
    ],
  };
}
