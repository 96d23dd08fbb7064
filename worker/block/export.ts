import type { Disk } from "./disk.ts";
import type { JobOptions } from "./progress.ts";

export type ExportFormat = "raw" | "qcow2";

/** Bytes of an exported image, which belong to the receiver, and where they go. */
export interface ExportChunk {
  readonly offset: number;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

/**
 * Streams a disk, which must not change meanwhile, as an image that stands alone. Chunks ascend, and the last
 * ends the image. Those of qcow2 leave no gaps; those of raw skip zeros, for a receiver that can seek.
 */
export function exportDisk(
  disk: Disk,
  _format: ExportFormat,
  _options: JobOptions = {},
): AsyncIterable<ExportChunk> {
  throw new Error(`${disk.name}: exporting is not implemented`);
}

/** The same image with its gaps filled in, for a receiver that cannot seek. */
export async function* withoutGaps(
  chunks: AsyncIterable<ExportChunk>,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  let position = 0;
  for await (const { offset, bytes } of chunks) {
    for (; position < offset; position += 2 ** 20) {
      yield new Uint8Array(Math.min(2 ** 20, offset - position));
    }
    yield bytes;
    position = offset + bytes.length;
  }
}
