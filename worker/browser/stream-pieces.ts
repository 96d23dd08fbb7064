import { KIB } from "../bus/layout.ts";

/** Small enough to stay in the processor's cache. */
const BUFFER_SIZE = 512 * KIB;
const MOST_SPARES = 4;
const spares: ArrayBuffer[] = [];

type Piece = Uint8Array<ArrayBuffer>;

interface PieceReader {
  /** `undefined` at the end. */
  next(): Promise<Piece | undefined>;
  release(): void;
}

/** Chromium collects a stream that nothing but its own pending BYOB read refers to, and the read never ends. */
const waiting = new Set<PieceReader>();

function allocatingReader(stream: ReadableStream<Piece>): PieceReader {
  const reader = stream.getReader();
  return {
    next: async () => (await reader.read()).value,
    release: () => void reader.cancel().catch(() => undefined),
  };
}

/** Each read takes the buffer away, and gives it back as another object unless it fails. */
function reusingReader(stream: ReadableStream<Piece>): PieceReader {
  const reader = stream.getReader({ mode: "byob" });
  let buffer = spares.pop() ?? new ArrayBuffer(BUFFER_SIZE);
  return {
    async next(): Promise<Piece | undefined> {
      const { done, value } = await reader.read(new Uint8Array(buffer));
      if (value) buffer = value.buffer;
      return done ? undefined : value;
    },
    release(): void {
      reader.cancel().catch(() => undefined);
      if (buffer.byteLength > 0 && spares.length < MOST_SPARES) spares.push(buffer);
    },
  };
}

function readerOf(stream: ReadableStream<Piece>): PieceReader {
  try {
    return reusingReader(stream);
  } catch {
    // Not every browser's streams can fill a buffer of the reader's.
    return allocatingReader(stream);
  }
}

/**
 * A stream's bytes, in pieces that are each valid until the next is asked for. A fresh buffer for each would
 * cost more in page faults and garbage collection than the reading does. `guard` sees every wait.
 */
export async function* piecesOf(
  stream: ReadableStream<Piece>,
  guard: <Result>(wait: Promise<Result>) => Promise<Result>,
): AsyncGenerator<Piece> {
  const reader = readerOf(stream);
  try {
    for (;;) {
      waiting.add(reader);
      const piece = await guard(reader.next()).finally(() => waiting.delete(reader));
      if (!piece) return;
      yield piece;
    }
  } finally {
    reader.release();
  }
}
