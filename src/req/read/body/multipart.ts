import { setImmediate } from 'node:timers/promises';
import { refusal } from '../../../errors.js';
import { parseHeader } from '../../../http/parse-header.js';
import { checkOptions, is } from '../../../options.js';
import { awaitableLater } from '../../../promises.js';
import type { Limits } from '../../context.js';
import { alreadyRead, type Chunks, collect, limitSize } from './chunks.js';
import { type PartHead, parsePartHead } from './part-head.js';
import { Scanner } from './scanner.js';
import { decodeText, encodingOf } from './text.js';
import { transferDecoder } from './transfer-encoding.js';

interface PartOptions {
  /** Default: `limits.maxBodySize`; for `readChunks`, the limit on the whole upload. */
  maxSize?: number;
}

/** The options of `readParts` that reach each part. */
interface PartsOptions {
  charset?: string;
  decompress?: boolean;
}

/** One part of a multipart body. Its content can be read once, before asking for the next part. */
export interface Part extends PartHead {
  readBody(options?: PartOptions): Promise<Buffer>;
  readText(options?: PartOptions): Promise<string>;
  readChunks(options?: PartOptions): AsyncIterable<Buffer>;
}

const LF = Buffer.from('\n');
const CLOSE_MARK = Buffer.from('--');
/** RFC 2046 allows 70; some clients go past that. */
const MAX_BOUNDARY_LENGTH = 256;
const MAX_PART_HEAD_SIZE = 16 * 1024;
/** Megabytes of parts can arrive at once. Other requests get a turn after this many milliseconds. */
const MAX_TURN = 20;

/** Yields each part as it arrives (RFC 2046 5.1, RFC 7578). Whatever is left unread is skipped. */
export async function* readParts(
  contentType: string | undefined,
  chunks: Chunks,
  { maxParts, maxBodySize }: Limits,
  options?: PartsOptions,
): AsyncGenerator<Part, void, undefined> {
  const boundary = `--${boundaryOf(contentType)}`;
  let delimiter = Buffer.from(`\n${boundary}`, 'latin1');
  // The first boundary may stand at the very start, with no line break before it.
  const scanner = new Scanner(chunks, LF);
  let current = 0;
  let turnStart = performance.now();
  let lastRead: Promise<Buffer | undefined> | undefined;

  async function* content(number: number): Chunks {
    while (number === current) {
      lastRead = scanner.before(delimiter);
      const chunk = await lastRead;
      if (chunk === undefined) return;
      yield chunk;
    }
    throw alreadyRead('A part must be read before the next one is asked for');
  }

  try {
    await scanner.skipPast(delimiter);
    // Mail libraries may end lines with a bare LF. The first boundary line settles it for the body.
    const lineBreak = LF.equals(await scanner.peek(1)) ? '\n' : '\r\n';
    delimiter = Buffer.from(lineBreak + boundary, 'latin1');

    while (!CLOSE_MARK.equals(await scanner.peek(CLOSE_MARK.length))) {
      if (current >= maxParts) {
        throw refusal('DROVER_BODY_TOO_LARGE', `The body has more than ${maxParts} parts`);
      }
      if (performance.now() - turnStart > MAX_TURN) {
        await setImmediate();
        turnStart = performance.now();
      }
      const bytes = await readHead(scanner, delimiter, lineBreak);
      const head = parsePartHead(bytes, lineBreak, encodingOf(options?.charset));
      const decoded =
        options?.decompress === false ? content(current) : decode(head, content(current));
      yield createPart(head, decoded, maxBodySize, options?.charset);
      current += 1;
      // A read that is still under way must end first, or it and the skipping would share chunks.
      await lastRead;
      await scanner.skipPast(delimiter);
    }
    // Reading the epilogue keeps the connection fit for another request.
    while (!(await chunks.next()).done);
  } finally {
    current = -1;
    chunks.return().catch(() => {});
  }
}

function boundaryOf(contentType: string | undefined): string {
  const parsed = contentType === undefined ? undefined : parseHeader('content-type', contentType);
  if (parsed?.type !== 'multipart') {
    throw refusal('DROVER_UNSUPPORTED_BODY', 'The content-type must be multipart');
  }
  const { boundary } = parsed.params;
  if (boundary && boundary.length <= MAX_BOUNDARY_LENGTH) return boundary;
  throw refusal('DROVER_BAD_HEADER', 'The multipart content-type lacks a usable boundary');
}

async function readHead(scanner: Scanner, delimiter: Buffer, lineBreak: string): Promise<Buffer> {
  const blankLine = Buffer.from(lineBreak + lineBreak);
  async function* lines(): Chunks {
    for (let next = await scanner.before(blankLine); next; next = await scanner.before(blankLine)) {
      yield next;
    }
  }
  const head = await collect(limitSize(lines(), "part's head", MAX_PART_HEAD_SIZE));
  scanner.take(lineBreak.length);
  // In a part without content, the blank line may also start the next boundary.
  if (!delimiter.equals(await scanner.peek(delimiter.length))) scanner.take(lineBreak.length);
  return head;
}

/** Undoes a part's transfer encoding, and removes the header so that nobody undoes it twice. */
function decode({ headers }: PartHead, content: Chunks): Chunks {
  const decoder = transferDecoder(headers['content-transfer-encoding']);
  if (!decoder) return content;
  delete headers['content-transfer-encoding'];
  return decoder(content);
}

function createPart(head: PartHead, content: Chunks, maxBodySize: number, charset?: string): Part {
  let claimed = false;

  async function* read(options: PartOptions, defaultSize: number): Chunks {
    checkOptions('Reading a part', options, { maxSize: is.integer(0) });
    if (claimed) throw alreadyRead('The part was already read, and can be read only once');
    claimed = true;
    yield* limitSize(content, 'part', options.maxSize ?? defaultSize);
  }

  async function readText(options: PartOptions): Promise<string> {
    const declared = parseHeader('content-type', head.contentType)?.params.charset;
    const encoding = encodingOf(declared ?? charset);
    return decodeText(await collect(read(options, maxBodySize)), encoding);
  }

  return {
    ...head,
    readChunks: (options = {}) => read(options, Number.POSITIVE_INFINITY),
    readBody: (options = {}) => awaitableLater(collect(read(options, maxBodySize))),
    readText: (options = {}) => awaitableLater(readText(options)),
  };
}
