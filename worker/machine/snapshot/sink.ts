/** Takes a snapshot piece by piece, in order. The bytes are the sink's to keep or transfer. */
export interface SnapshotSink {
  write(bytes: Uint8Array<ArrayBuffer>): Promise<void> | void;
}
