/** Gets a small document from a server that the operator named. It follows no redirect. */
export async function fetchText(url: URL, timeout: number, maxSize: number): Promise<string> {
  const response = await fetch(url, { redirect: 'error', signal: AbortSignal.timeout(timeout) });
  const text = await readText(response.body ?? [], maxSize);
  if (text === undefined) throw new Error('The reply is too long');
  if (!response.ok) throw new Error(`The status is ${response.status}`);
  return text;
}

/** Returns undefined, and reads no further, once the body is longer than `maxSize` bytes. */
export async function readText(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  maxSize: number,
): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxSize) return undefined;
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
