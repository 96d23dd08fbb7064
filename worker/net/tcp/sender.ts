import { ByteRing } from "./byte-ring.ts";
import { RetransmissionTimeout } from "./retransmission-timeout.ts";
import { ACK, FIN, NO_BYTES, PSH, type Segment, sequenceLength } from "./segment.ts";
import { advance, distance } from "./sequence.ts";

/** RFC 5681, 3.2. */
const DUPLICATES_THAT_MEAN_LOSS = 3;

export interface SenderOutput {
  now(): number;
  /** Whether the wire takes data now. */
  hasRoom(): boolean;
  send(sequence: number, flags: number, payload: Uint8Array): void;
}

/**
 * The half of a connection that gets a stream to the guest, once the SYN is acknowledged. The wire has
 * back-pressure and does not congest, so only the guest's window limits it until something is lost.
 */
export class Sender {
  /** When `timeOut` is due. */
  deadline = Infinity;
  /** Timeouts since the guest last answered. */
  silences = 0;
  /** Whether the FIN is acknowledged. */
  finished = false;
  /** The most that the guest takes in one segment. */
  segmentSize = 0;
  /** From SND.UNA on. */
  private readonly queue = new ByteRing();
  private readonly timeout = new RetransmissionTimeout();
  private ended = false;
  /** SND.UNA. The next two count from it. */
  private unacknowledged: number;
  /** Where sending goes on. A timeout moves it back. */
  private position = 0;
  private inFlight = 0;
  private window = 0;
  private largestWindow = 0;
  /** SND.WL1. */
  private windowSequence = 0;
  private congestionWindow = Infinity;
  private duplicates = 0;
  private timeouts = 0;
  /** How much of what was in flight at a loss is still unacknowledged (RFC 6582). */
  private recovering = 0;
  private timed: { end: number; sentAt: number } | undefined;

  constructor(
    firstSequence: number,
    private readonly output: SenderOutput,
  ) {
    this.unacknowledged = firstSequence;
  }

  /** SND.NXT. */
  get next(): number {
    return advance(this.unacknowledged, this.inFlight);
  }

  get buffered(): number {
    return this.queue.length;
  }

  get finSent(): boolean {
    return this.finished || this.inFlight > this.queue.length;
  }

  write(bytes: Uint8Array): void {
    if (!this.ended) this.queue.append(bytes);
  }

  end(): void {
    this.ended = true;
  }

  setWindow(window: number, sequence: number): void {
    this.window = window;
    this.windowSequence = sequence;
    this.largestWindow = Math.max(this.largestWindow, window);
  }

  /** Takes an acknowledgement that is not beyond `next`, with its window in bytes (RFC 9293, 3.10.7.4). */
  acknowledge(segment: Segment, window: number): void {
    const count = distance(this.unacknowledged, segment.acknowledgement);
    if (count < 0) return;
    this.silences = 0;
    const repeats = count === 0 && window === this.window && window > 0 && sequenceLength(segment) === 0;
    if (this.window === 0 && window > 0) this.restartTimer(0);
    if (count > 0 || distance(this.windowSequence, segment.sequence) >= 0) {
      this.setWindow(window, segment.sequence);
    }
    if (count > 0) {
      this.progress(count);
    } else if (repeats && this.inFlight > 0 && ++this.duplicates === DUPLICATES_THAT_MEAN_LOSS) {
      this.recovering = this.position;
      this.resendFirst();
    }
  }

  /** Sends what the guest's window and the wire allow. */
  pump(): void {
    while (this.position < this.total && this.sendNext());
    if (this.total === 0) this.deadline = Infinity;
    else if (this.deadline === Infinity) this.restartTimer(this.timeouts);
  }

  /** The next `pump` starts again from the first byte that is not acknowledged. */
  timeOut(): void {
    this.silences++;
    this.restartTimer(this.timeouts + 1);
    this.position = 0;
    this.recovering = 0;
    this.duplicates = 0;
    this.timed = undefined;
    if (this.inFlight > 0) this.congestionWindow = this.segmentSize;
    // A guest answers a number from before its window with that window. A byte beyond it (3.8.6.1) would do too,
    // but would leave our own acknowledgements outside.
    if (this.window === 0) this.output.send(advance(this.unacknowledged, -1), ACK, NO_BYTES);
  }

  release(): void {
    this.queue.release();
    this.deadline = Infinity;
  }

  /** The sequence numbers that await acknowledgement, whether sent or not. */
  private get total(): number {
    return this.queue.length + (this.ended && !this.finished ? 1 : 0);
  }

  private restartTimer(timeouts: number): void {
    this.timeouts = timeouts;
    this.deadline = this.output.now() + this.timeout.after(timeouts);
  }

  private progress(count: number): void {
    if (count > this.queue.length) this.finished = true;
    this.queue.discard(Math.min(count, this.queue.length));
    this.unacknowledged = advance(this.unacknowledged, count);
    this.inFlight -= count;
    this.position = Math.max(0, this.position - count);
    this.recovering = Math.max(0, this.recovering - count);
    this.congestionWindow += count;
    this.duplicates = 0;
    if (this.timed && distance(this.timed.end, this.unacknowledged) >= 0) {
      this.timeout.measured(this.output.now() - this.timed.sentAt);
      this.timed = undefined;
    }
    this.restartTimer(0);
    if (this.recovering > 0) this.resendFirst();
  }

  private resendFirst(): void {
    // An acknowledgement could now be of either copy (Karn's algorithm).
    this.timed = undefined;
    if (this.output.hasRoom()) this.sendAt(0, Math.min(this.segmentSize, this.inFlight));
  }

  private sendNext(): boolean {
    const usable = Math.min(this.window, this.congestionWindow) - this.position;
    if (usable <= 0 || !this.output.hasRoom()) return false;
    // Avoids the silly window syndrome (3.8.6.2.1). With nothing in flight, no better window would come.
    const worthwhile = Math.min(this.segmentSize, this.queue.length - this.position, this.largestWindow / 2);
    if (usable < worthwhile && this.position > 0) return false;
    const isNew = this.position === this.inFlight;
    if (this.inFlight === 0) this.restartTimer(0);
    this.position += this.sendAt(this.position, Math.min(usable, this.segmentSize));
    if (isNew) this.timed ??= { end: this.next, sentAt: this.output.now() };
    return true;
  }

  /** Sends at most `count` bytes, or the FIN after the last, and returns the sequence numbers used. */
  private sendAt(offset: number, count: number): number {
    const isFin = offset === this.queue.length;
    const payload = isFin ? NO_BYTES : this.queue.peek(offset, count);
    const length = isFin ? 1 : payload.length;
    const push = offset + length === this.queue.length ? PSH : 0;
    this.inFlight = Math.max(this.inFlight, offset + length);
    this.output.send(advance(this.unacknowledged, offset), ACK | (isFin ? FIN : push), payload);
    return length;
  }
}
