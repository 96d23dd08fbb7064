import { pcapHeader, pcapRecord } from "../../net/pcap.ts";

/** A capture holds between one and two of these. */
const BLOCK_SIZE = 8 * 2 ** 20;

/** The latest frames, as pcap records. */
export class RecentFrames {
  private older = new Uint8Array(0);
  private newer = new Uint8Array(0);
  private used = 0;

  constructor(private readonly blockSize = BLOCK_SIZE) {}

  /** `time` is in milliseconds since 1970. */
  add(frame: Uint8Array, time: number): void {
    const record = pcapRecord(frame, time);
    if (this.used + record.length > this.newer.length) {
      const spare = this.older.buffer;
      this.older = this.newer.subarray(0, this.used);
      this.newer = spare.byteLength > 0 ? new Uint8Array(spare) : new Uint8Array(this.blockSize);
      this.used = 0;
    }
    this.newer.set(record, this.used);
    this.used += record.length;
  }

  toFile(): Blob {
    return new Blob([pcapHeader(), this.older, this.newer.subarray(0, this.used)], {
      type: "application/vnd.tcpdump.pcap",
    });
  }
}
