import type { RandomAccessFile } from "../../block/file.ts";

/** Takes a snapshot piece by piece, in order. The bytes are the sink's to keep or transfer. */
export interface SnapshotSink {
  write(bytes: Uint8Array<ArrayBuffer>): Promise<void> | void;
}

/** Appends to `file`, which the caller flushes and closes. */
export function appendTo(file: RandomAccessFile): SnapshotSink {
  return { write: (bytes) => file.write(file.size, bytes) };
}
