import { DroverError, type HttpError, refusal } from '../../../errors.js';

export type Chunks = AsyncGenerator<Buffer, void, undefined>;

export const USUAL_MAX_SIZE = 8 * 1024 * 1024;

/** A program that allows larger bodies than usual has the time and memory for them, in proportion. */
export function sizeScale(maxSize: number): number {
  return Math.max(1, maxSize / USUAL_MAX_SIZE);
}

export function tooLarge(what: string, maxSize: number): HttpError {
  return refusal('DROVER_BODY_TOO_LARGE', `The ${what} is larger than ${maxSize} bytes`);
}

export function alreadyRead(message: string): DroverError {
  return new DroverError('DROVER_BODY_ALREADY_READ', message);
}

/** Passes chunks on, and throws the 413 as soon as they add up to more than `maxSize`. */
export async function* limitSize(chunks: Chunks, what: string, maxSize: number): Chunks {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxSize) throw tooLarge(what, maxSize);
    yield chunk;
  }
}

/** A client may send one byte at a time, and each Buffer costs far more than that. */
const MAX_LOOSE_CHUNKS = 1024;

export async function collect(chunks: Chunks): Promise<Buffer> {
  const joined: Buffer[] = [];
  const loose: Buffer[] = [];
  for await (const chunk of chunks) {
    if (loose.push(chunk) === MAX_LOOSE_CHUNKS) joined.push(Buffer.concat(loose.splice(0)));
  }
  return Buffer.concat([...joined, ...loose]);
}
