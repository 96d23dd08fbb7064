import type { Clock, Timer } from "../bus/clock.ts";
import {
  type Direction,
  type FrameReceiver,
  type FrameTap,
  LONGEST_FRAME,
  type NetworkLink,
  type NetworkTraffic,
  SHORTEST_FRAME,
} from "./link.ts";

export const QUEUED_FRAMES = 256;
/** Bulk data stops here, which keeps the rest for answers and acknowledgements. */
const BULK_FRAMES = 128;

export interface CableEnd {
  /** A frame from the guest, which is only lent. */
  receive(frame: Uint8Array): void;
  /** There is room for bulk data again. */
  resume(): void;
}

/** Joins a card to a network. Frames for the guest are built in a ring, and wait there until the card has room. */
export class Cable implements NetworkLink {
  readonly traffic: NetworkTraffic = {
    framesSent: 0,
    bytesSent: 0,
    framesReceived: 0,
    bytesReceived: 0,
    framesDropped: 0,
  };
  readonly taps = new Set<FrameTap>();
  private readonly storage = new Uint8Array(QUEUED_FRAMES * LONGEST_FRAME);
  private readonly frames: Uint8Array[] = [];
  private readonly timer: Timer;
  private card: FrameReceiver | undefined;
  private first = 0;
  private count = 0;
  private cardIsFull = false;
  private senderWaits = false;

  constructor(
    private readonly clock: Clock,
    private readonly network: CableEnd,
  ) {
    this.timer = clock.createTimer(() => this.deliver());
  }

  attach(card: FrameReceiver): void {
    this.card = card;
  }

  send(frame: Uint8Array): void {
    this.traffic.framesSent++;
    this.traffic.bytesSent += frame.length;
    this.show(frame, "from-guest");
    this.network.receive(frame);
  }

  resume(): void {
    this.cardIsFull = false;
    this.schedule();
  }

  /** Whether bulk data may be queued. If not, the network's `resume` follows. */
  hasRoom(): boolean {
    if (this.count < BULK_FRAMES) return true;
    this.senderWaits = true;
    return false;
  }

  /** Queues a frame, which the caller then fills in. Returns nothing if the ring is full. */
  queue(length: number): Uint8Array | undefined {
    if (this.count === QUEUED_FRAMES) {
      this.traffic.framesDropped++;
      return undefined;
    }
    const slot = (this.first + this.count++) % QUEUED_FRAMES;
    const start = slot * LONGEST_FRAME;
    const frame = this.storage.subarray(start, start + Math.max(length, SHORTEST_FRAME));
    if (length < SHORTEST_FRAME) frame.fill(0, length);
    this.frames[slot] = frame;
    this.schedule();
    return frame;
  }

  /** Forgets the frames that wait. */
  clear(): void {
    this.count = 0;
    this.cardIsFull = false;
    this.timer.cancel();
  }

  private schedule(): void {
    if (this.count > 0 && !this.cardIsFull && this.timer.deadline === Infinity) {
      this.timer.set(this.clock.now());
    }
  }

  private deliver(): void {
    // Only those that wait now, or a card that answers each frame at once would never let go.
    for (let left = this.count; left > 0 && this.count > 0; left--) {
      const frame = this.frames[this.first];
      if (this.card?.receive(frame) === false) {
        this.cardIsFull = true;
        break;
      }
      this.traffic.framesReceived++;
      this.traffic.bytesReceived += frame.length;
      this.show(frame, "to-guest");
      this.first = (this.first + 1) % QUEUED_FRAMES;
      this.count--;
    }
    if (this.senderWaits && this.count < BULK_FRAMES) {
      this.senderWaits = false;
      this.network.resume();
    }
  }

  private show(frame: Uint8Array, direction: Direction): void {
    for (const tap of this.taps) tap(frame, direction);
  }
}
