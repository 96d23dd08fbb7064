/** xz. Sections are those of The .xz File Format 1.1. */

import { viewOf } from "../../bus/bytes.ts";
import { KIB, MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { characters, LITTLE_ENDIAN, readAtMost, readBytes } from "../bytes.ts";
import { roundUp } from "../extents.ts";
import type { RandomAccessFile } from "../file.ts";
import { damaged, truncated, unsupported } from "../refusals.ts";
import type { Input } from "./decoder.ts";

const HEADER_SIZE = 12;
const FOOTER = { size: 12, indexSize: 4, magic: "YZ" } as const;
const ALIGNMENT = 4;
const MAXIMUM_INDEX_SIZE = 64 * MIB;
const MAXIMUM_PADDING = 64 * KIB;
const STEP = 64 * KIB;

/** What XZ Embedded, inside the library, can't do, by its error codes. */
const UNSUPPORTED: Readonly<Record<string, string | undefined>> = {
  2: "an xz checksum other than CRC32 or CRC64",
  3: "a very large xz dictionary",
  4: "a very large xz dictionary",
  6: "an xz filter such as BCJ or delta",
};

/** 1.2: the variable-length integers of an index. */
function* integers(bytes: Uint8Array): Generator<number, undefined> {
  let value = 0;
  let scale = 1;
  for (const byte of bytes) {
    value += (byte & 0x7f) * scale;
    scale *= 0x80;
    if (byte < 0x80) {
      yield value;
      value = 0;
      scale = 1;
    }
  }
}

/** 4: the total size of the blocks that an index lists. */
function blocksSize(index: Uint8Array): number {
  const numbers = integers(index.subarray(1));
  const count = Math.min(numbers.next().value ?? 0, index.length);
  let total = 0;
  for (let record = 0; record < count; record++) {
    total += roundUp(numbers.next().value ?? 0, ALIGNMENT);
    numbers.next();
  }
  return total;
}

/** Where the stream starts that ends, but for padding, at `paddedEnd`. */
async function streamStart(file: RandomAccessFile, paddedEnd: number): Promise<number> {
  const tailStart = Math.max(0, paddedEnd - MAXIMUM_PADDING);
  const tail = await readAtMost(file, tailStart, paddedEnd - tailStart);
  const footerStart = tailStart + tail.findLastIndex((byte) => byte !== 0) + 1 - FOOTER.size;
  const footer = await readBytes(file, footerStart, FOOTER.size);
  if (!characters(footer).endsWith(FOOTER.magic)) {
    throw truncated(file);
  }
  const indexSize = (viewOf(footer).getUint32(FOOTER.indexSize, LITTLE_ENDIAN) + 1) * ALIGNMENT;
  const indexStart = footerStart - indexSize;
  if (indexSize <= MAXIMUM_INDEX_SIZE && indexStart >= HEADER_SIZE) {
    const start = indexStart - blocksSize(await readBytes(file, indexStart, indexSize)) - HEADER_SIZE;
    if (start >= 0) return start;
  }
  throw damaged(file, "its xz index is impossible");
}

function explain(file: RandomAccessFile, error: unknown): unknown {
  const code = error instanceof Error ? /error code (\d+)/.exec(error.message)?.[1] : undefined;
  if (code === undefined || error instanceof UserError) {
    return error;
  }
  const feature = UNSUPPORTED[code];
  return feature ? unsupported(file, feature) : damaged(file, "its xz data can't be unpacked");
}

async function* decodeStream(input: Input, end: number): AsyncGenerator<Uint8Array> {
  const { XzReadableStream } = (await import("xz-decompress")).default;
  const packed = new ReadableStream<Uint8Array>(
    {
      async pull(controller): Promise<void> {
        if (input.position === end) return controller.close();
        controller.enqueue(await input.take(Math.min(STEP, end - input.position)));
      },
    },
    { highWaterMark: 0 },
  );
  const reader = new XzReadableStream(packed).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      yield next.value;
    }
  } catch (error) {
    throw explain(input.file, error);
  } finally {
    // The library unpacks one stream at a time, so one that is abandoned would hold up all others.
    await reader.cancel().catch(() => {});
  }
}

/** The library stops silently after one stream, so the streams are first found from the end of the file. */
export async function* decodeXz(input: Input): AsyncGenerator<Uint8Array> {
  const bounds = [input.file.size];
  while (bounds[0] > 0) {
    bounds.unshift(await streamStart(input.file, bounds[0]));
  }
  for (let stream = 1; stream < bounds.length; stream++) {
    input.position = bounds[stream - 1];
    yield* decodeStream(input, bounds[stream]);
  }
}
