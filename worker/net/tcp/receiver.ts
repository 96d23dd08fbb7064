import { advance, distance } from "./sequence.ts";

/** The most that the guest may send ahead, and so the most that waits when the outside stops reading. */
export const RECEIVE_WINDOW = 256 * 1024;
const MOST_EARLY_PIECES = 256;

interface Piece {
  readonly sequence: number;
  readonly bytes: Uint8Array;
}

/** The half of a connection that puts the guest's segments back in order. */
export class Receiver {
  /** RCV.NXT. */
  next = 0;
  /** Whether the stream has been delivered up to its FIN. */
  finished = false;
  /** RCV.NXT + RCV.WND. It never moves back (RFC 9293, 3.8.6). */
  private edge = 0;
  private finSequence: number | undefined;
  /** What came before its turn: in order, and with no overlaps, so that it fits in the window. */
  private readonly early: Piece[] = [];

  constructor(private readonly deliver: (bytes: Uint8Array) => void) {}

  get window(): number {
    return Math.max(0, distance(this.next, this.edge));
  }

  get hasGap(): boolean {
    return this.early.length > 0;
  }

  synchronize(initialSequence: number): void {
    this.next = advance(initialSequence, 1);
    this.edge = this.next;
  }

  openWindow(size: number): void {
    if (size > this.window) this.edge = advance(this.next, size);
  }

  /** Takes the part of a segment that lies in the window. */
  accept(sequence: number, payload: Uint8Array, fin: boolean): void {
    if (this.finished) return;
    const offset = distance(this.next, sequence);
    const end = offset + payload.length;
    if (fin && end >= 0 && end <= this.window) this.finSequence ??= advance(sequence, payload.length);
    const limit = this.finSequence === undefined ? this.window : distance(this.next, this.finSequence);
    const bytes = payload.subarray(Math.max(0, -offset), Math.max(0, limit - offset));
    if (offset > 0) {
      this.keep(sequence, bytes);
    } else {
      this.pass(bytes);
      this.passEarlyPieces();
    }
    if (this.next === this.finSequence) {
      this.next = advance(this.next, 1);
      this.finished = true;
      this.early.length = 0;
    }
  }

  private pass(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.next = advance(this.next, bytes.length);
    this.deliver(bytes);
  }

  private passEarlyPieces(): void {
    while (this.early.length > 0 && distance(this.next, this.early[0].sequence) <= 0) {
      const [{ sequence, bytes }] = this.early.splice(0, 1);
      this.pass(bytes.subarray(distance(sequence, this.next)));
    }
  }

  /** Keeps what fits in the first gap that it touches. The guest sends the rest again. */
  private keep(sequence: number, bytes: Uint8Array): void {
    if (this.early.length >= MOST_EARLY_PIECES) return;
    let start = 0;
    let index = 0;
    for (; index < this.early.length; index++) {
      const offset = distance(sequence, this.early[index].sequence);
      if (offset > start) break;
      start = Math.max(start, offset + this.early[index].bytes.length);
    }
    const end = index < this.early.length ? distance(sequence, this.early[index].sequence) : bytes.length;
    const copy = new Uint8Array(bytes.subarray(start, end));
    if (copy.length > 0) this.early.splice(index, 0, { sequence: advance(sequence, start), bytes: copy });
  }
}
