// From the bytes on the wire to text.

/** The longest string of V8, which has the lowest limit among the engines. */
export const LONGEST_TEXT = 2 ** 29 - 24;

function join(chunks: readonly Uint8Array[], length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** The whole body, or undefined as soon as it is known to be longer than `limit`. */
export async function readBytes(
  response: Response,
  limit: number,
): Promise<Uint8Array | undefined> {
  // Some stand-ins for `fetch` have no web stream, and a response with no body has none either.
  if (typeof response.body?.getReader !== 'function') {
    const bytes = new Uint8Array(await response.arrayBuffer());
    return bytes.length > limit ? undefined : bytes;
  }

  const reader = response.body.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  const declared = response.status === 304 ? 0 : Number(response.headers.get('content-length'));
  // The declared length may be missing, or be that of a compressed body, so bytes are counted too.
  while (Math.max(declared || 0, length) <= limit) {
    const { done, value } = await reader.read();
    if (done) return join(chunks, length);
    chunks.push(value);
    length += value.length;
  }
  // This closes the connection. The refusal stands whether or not that goes well.
  reader.cancel().catch(() => {});
  return undefined;
}

function markedCharsetOf([first, second]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb) return 'utf-8';
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  return undefined;
}

/** A byte-order mark outranks the declared charset. Bytes that do not fit are an error. */
export function decode(bytes: Uint8Array, declared = 'utf-8'): string {
  const decoder = new TextDecoder(markedCharsetOf(bytes) ?? declared, { fatal: true });
  if (decoder.encoding === 'utf-8') return decoder.decode(bytes);
  // Without `stream`, Node 20 reads windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
