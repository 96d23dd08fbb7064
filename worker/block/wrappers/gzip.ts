/** gzip (RFC 1952). A browser's own decoder refuses a second member, which pigz -i and bgzip write. */

import { Gunzip } from "fflate";
import { viewOf } from "../../bus/bytes.ts";
import { KIB } from "../../bus/layout.ts";
import { LITTLE_ENDIAN, readBytes } from "../bytes.ts";
import { CRC32 } from "../crc.ts";
import type { RandomAccessFile } from "../file.ts";
import { damaged, truncated } from "../refusals.ts";
import type { Input } from "./decoder.ts";

/** Deflate makes at most about a thousand bytes of one. */
const STEP = 16 * KIB;
const TRAILER_SIZE = 8;

/** What the trailer of a member must say, which fflate does not check. */
class Trailer {
  private crc = 0;
  private size = 0;

  add(bytes: Uint8Array): void {
    this.crc = CRC32.of(bytes, this.crc);
    this.size = (this.size + bytes.length) % 2 ** 32;
  }

  async matchesSizeAtEnd(file: RandomAccessFile): Promise<boolean> {
    return viewOf(await readBytes(file, file.size - 4, 4)).getUint32(0, LITTLE_ENDIAN) === this.size;
  }

  /** Whether it lies in the input shortly before the present position. */
  async wasPassed({ file, position }: Input): Promise<boolean> {
    const length = Math.min(position, 2 * STEP);
    const recent = viewOf(await readBytes(file, position - length, length));
    for (let at = length - TRAILER_SIZE; at >= 0; at--) {
      if (
        recent.getUint32(at, LITTLE_ENDIAN) === this.crc &&
        recent.getUint32(at + 4, LITTLE_ENDIAN) === this.size
      ) {
        return true;
      }
    }
    return false;
  }
}

export async function* decodeGzip(input: Input): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  const ended: Trailer[] = [];
  let trailer = new Trailer();
  const gunzip = new Gunzip((bytes) => {
    trailer.add(bytes);
    output.push(bytes);
  });
  gunzip.onmember = () => {
    ended.push(trailer);
    trailer = new Trailer();
  };
  const corrupt = (): Error => damaged(input.file, "its gzip data does not match its checksum");

  let failed = false;
  while (input.remaining > 0 && !failed) {
    const packed = await input.take(Math.min(STEP, input.remaining));
    try {
      gunzip.push(packed);
    } catch {
      // Like gzip, ignore padding after the last member. The trailer tells whether that is what this is.
      failed = true;
    }
    for (const member of ended.splice(0)) {
      if (!(await member.wasPassed(input))) throw corrupt();
    }
    yield* output.splice(0);
  }
  if (!(await trailer.wasPassed(input))) {
    const isComplete = failed || (await trailer.matchesSizeAtEnd(input.file));
    throw isComplete ? corrupt() : truncated(input.file);
  }
}
