import type { RandomAccessFile } from "../../block/file.ts";
import { KIB, MIB } from "../../bus/layout.ts";

const FIRST_PIECE = 16 * KIB;
const LARGEST_PIECE = MIB;

/** Pieces grow as reading goes on, so that a look at the start of a file fetches little. */
export async function* readInPieces(file: RandomAccessFile, start: number): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(LARGEST_PIECE);
  for (let position = start, length = FIRST_PIECE; position < file.size; ) {
    const piece = buffer.subarray(0, Math.min(length, file.size - position));
    await file.read(position, piece);
    yield piece;
    position += piece.length;
    length = Math.min(2 * length, LARGEST_PIECE);
  }
}

/** The rest of a file, in the way that is fastest when all of it is wanted. */
export function streamFrom(file: RandomAccessFile, start: number): AsyncGenerator<Uint8Array> {
  return file.stream?.(start, file.size) ?? readInPieces(file, start);
}

/** Cuts pieces of any size to the sizes that are asked for. */
export class InOrderReader {
  private unread: Uint8Array = new Uint8Array();

  constructor(private readonly pieces: AsyncGenerator<Uint8Array>) {}

  /** Returns whether there was enough to fill `target`. */
  async fill(target: Uint8Array): Promise<boolean> {
    for (let done = 0; done < target.length; ) {
      if (this.unread.length === 0) {
        const next = await this.pieces.next();
        if (next.done) return false;
        this.unread = next.value;
      }
      const taken = this.unread.subarray(0, target.length - done);
      target.set(taken, done);
      done += taken.length;
      this.unread = this.unread.subarray(taken.length);
    }
    return true;
  }

  async close(): Promise<void> {
    await this.pieces.return(undefined);
  }
}
