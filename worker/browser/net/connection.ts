import type { Stream, StreamEvents } from "../../net/outside.ts";
import { Change, type Client } from "./client.ts";

/** The most that moves at once, either way, and about the most that waits here. */
const PIECE_SIZE = 64 * 1024;

/** Joins the network's callbacks to code that reads and writes at its own pace. */
export class Connection implements Client {
  private readonly controller = new AbortController();
  private readonly change = new Change();
  private readonly unread: Uint8Array[] = [];
  private unreadSize = 0;
  private isPaused = false;
  private hasGuestEnded = false;
  private hasEnded = false;

  readonly signal = this.controller.signal;
  /** The network's side. */
  readonly stream: Stream = {
    write: (bytes) => this.take(bytes),
    end: () => {
      this.hasGuestEnded = true;
      this.change.announce();
    },
    abort: () => {
      this.controller.abort();
      this.change.announce();
    },
    pause: () => {
      this.isPaused = true;
    },
    resume: () => {
      this.isPaused = false;
      this.change.announce();
    },
  };

  constructor(private readonly events: StreamEvents) {}

  accept(): void {
    this.signal.throwIfAborted();
    this.events.connected();
  }

  /** What the guest still sends is dropped. */
  end(): void {
    if (this.signal.aborted) return;
    this.hasEnded = true;
    this.takeUnread();
    this.change.announce();
    this.events.ended();
  }

  fail(): void {
    if (this.signal.aborted) return;
    this.stream.abort();
    this.events.failed();
  }

  async read(): Promise<Uint8Array | undefined> {
    while (this.unreadSize === 0 && !this.hasGuestEnded && !this.isOver) await this.change.next();
    return this.isOver || this.unreadSize === 0 ? undefined : this.takeUnread();
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let offset = 0; offset < bytes.length; offset += PIECE_SIZE) {
      while (this.isPaused && !this.isOver) await this.change.next();
      if (this.isOver) return;
      this.events.data(bytes.subarray(offset, offset + PIECE_SIZE));
    }
  }

  private get isOver(): boolean {
    return this.hasEnded || this.signal.aborted;
  }

  private take(bytes: Uint8Array): boolean {
    if (this.isOver) return true;
    this.unread.push(bytes);
    this.unreadSize += bytes.length;
    this.change.announce();
    return this.unreadSize < PIECE_SIZE;
  }

  /** In one piece, since a relay counts packets and not bytes. */
  private takeUnread(): Uint8Array {
    const joined = new Uint8Array(this.unreadSize);
    let offset = 0;
    for (const piece of this.unread.splice(0)) {
      joined.set(piece, offset);
      offset += piece.length;
    }
    this.unreadSize = 0;
    if (joined.length >= PIECE_SIZE) this.events.drained();
    return joined;
  }
}
