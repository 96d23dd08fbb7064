/**
 * One connection with the guest (RFC 9293), joined to a stream of the outside.
 * Not modelled: selective acknowledgements, timestamps, ECN and simultaneous opens. Urgent data stays in line.
 */

import { MILLISECOND, SECOND } from "../../bus/clock.ts";
import type { Stream, StreamEvents } from "../outside.ts";
import { RECEIVE_WINDOW, Receiver } from "./receiver.ts";
import { RetransmissionTimeout } from "./retransmission-timeout.ts";
import {
  ACK,
  FIN,
  LARGEST_WINDOW_FIELD,
  NO_BYTES,
  PSH,
  RST,
  resetFor,
  type Segment,
  SYN,
  sequenceLength,
} from "./segment.ts";
import { Sender } from "./sender.ts";
import { advance, distance } from "./sequence.ts";

/** What an Ethernet frame holds. */
const LARGEST_SEGMENT = 1460;
/** The outside is asked to wait while this much is unacknowledged, and to go on at half of it. */
export const SEND_BUFFER = 512 * 1024;

/** For a guest that names none (3.7.1). */
const DEFAULT_SEGMENT = 536;
const SMALLEST_SEGMENT = 64;
const WINDOW_SCALE = 3;
/** RFC 7323, 2.3. */
const LARGEST_WINDOW_SCALE = 14;
const ACKNOWLEDGEMENT_DELAY = MILLISECOND;
/** Each is about two minutes or more of silence, as 3.8.3 asks. */
const MOST_SYNS = 8;
const MOST_SILENCES = 12;
/** Twice a segment's lifetime, which is short on a wire with no routers. */
const TIME_WAIT = 10 * SECOND;

/**
 * In "dialling", the guest's SYN waits for the outside. "synchronized" is ESTABLISHED and the closing states, which
 * differ only in how far the sender and the receiver are with their FINs.
 */
type State = "dialling" | "syn-sent" | "syn-received" | "synchronized" | "time-wait" | "closed";

export interface ConnectionOwner {
  now(): number;
  /** Whether the wire takes data now. If not, `pump` follows. */
  hasRoom(): boolean;
  send(segment: Segment): void;
  /** The outside has been given work, or is likely to send more. */
  hurry(): void;
  /** Asks for `tick` at `deadline` at the latest. */
  wakeAt(deadline: number): void;
  closed(): void;
}

export class Connection implements StreamEvents {
  private state: State = "dialling";
  private outside: Stream | undefined;
  private readonly sender: Sender;
  private readonly receiver = new Receiver((bytes) => this.deliver(bytes));
  /** The guest's window scale, if it has the option. */
  private guestScale: number | undefined;
  private synsSent = 0;
  /** For the handshake's retransmission, and for the end of TIME-WAIT. */
  private stateDeadline = Infinity;
  private acknowledgementDeadline = Infinity;
  private outsideIsFull = false;
  private outsideWaits = false;
  private closedFirst = false;

  constructor(
    private readonly initialSequence: number,
    private readonly owner: ConnectionOwner,
  ) {
    this.sender = new Sender(advance(initialSequence, 1), {
      now: () => owner.now(),
      hasRoom: () => owner.hasRoom(),
      send: (sequence, flags, payload) => this.send(sequence, flags, payload),
    });
  }

  get deadline(): number {
    return Math.min(this.stateDeadline, this.acknowledgementDeadline, this.sender.deadline);
  }

  /** Whether both streams are complete, so that forgetting the connection loses nothing. */
  get lingers(): boolean {
    return this.state === "time-wait";
  }

  /** Whether a SYN starts a new connection between the same ports, rather than repeating an old one (RFC 6191). */
  yieldsTo(syn: Segment): boolean {
    const offset = distance(this.receiver.next, syn.sequence);
    return this.state === "dialling" ? offset !== -1 : this.lingers && offset >= 0;
  }

  /** A passive open. The guest's SYN is answered once `outside` has connected, or has failed to. */
  dial(syn: Segment, outside: Stream): void {
    this.takeSyn(syn);
    this.outside = outside;
    this.owner.hurry();
  }

  /** An active open. */
  call(outside: Stream): void {
    this.outside = outside;
    this.open("syn-sent");
  }

  connected(): void {
    if (this.state === "dialling") this.open("syn-received");
  }

  data(bytes: Uint8Array): void {
    if (this.state === "closed") return;
    this.sender.write(bytes);
    this.pump();
    this.owner.hurry();
    if (this.outsideWaits || this.sender.buffered < SEND_BUFFER) return;
    this.outsideWaits = true;
    this.outside?.pause();
  }

  ended(): void {
    this.sender.end();
    this.pump();
  }

  drained(): void {
    this.outsideIsFull = false;
    // An update that the guest has no need of would look like a sign of loss.
    const isNarrow = this.receiver.window < this.widestWindow / 2;
    if (this.state === "synchronized" && !this.receiver.finished && isNarrow) this.acknowledge();
  }

  failed(): void {
    this.outside = undefined;
    this.abort();
  }

  /** Forgets the connection, with no word to the guest. */
  close(): void {
    const { outside } = this;
    this.state = "closed";
    this.outside = undefined;
    this.stateDeadline = Infinity;
    this.acknowledgementDeadline = Infinity;
    this.sender.release();
    this.owner.closed();
    outside?.abort();
  }

  /** 3.10.7. */
  receive(segment: Segment): void {
    if (this.state === "syn-sent") this.receiveInSynSent(segment);
    else if (segment.flags & RST) this.receiveReset(segment);
    else if (this.state === "syn-received") this.receiveInSynReceived(segment);
    else if (this.state !== "dialling") this.receiveSynchronized(segment);
    this.pump();
  }

  /** Sends what there is room for. */
  pump(): void {
    if (this.state === "synchronized") this.sender.pump();
    this.owner.wakeAt(this.deadline);
  }

  tick(now: number): void {
    if (now >= this.stateDeadline) {
      if (this.state === "time-wait" || this.synsSent === MOST_SYNS) this.abort();
      else this.sendSyn();
    }
    if (now >= this.sender.deadline) {
      if (this.sender.silences === MOST_SILENCES) this.abort();
      else this.sender.timeOut();
    }
    if (now >= this.acknowledgementDeadline) this.acknowledge();
    this.pump();
  }

  private get scale(): number {
    return this.guestScale === undefined ? 0 : WINDOW_SCALE;
  }

  private get widestWindow(): number {
    return Math.min(RECEIVE_WINDOW, LARGEST_WINDOW_FIELD << this.scale);
  }

  /** Resets both sides. */
  private abort(): void {
    if (this.state === "closed") return;
    if (this.state === "dialling") this.send(0, RST | ACK);
    else if (this.state !== "time-wait")
      this.send(this.sender.next, this.state === "syn-sent" ? RST : RST | ACK);
    this.close();
  }

  private takeSyn(syn: Segment): void {
    this.receiver.synchronize(syn.sequence);
    this.guestScale = syn.windowScale && Math.min(syn.windowScale, LARGEST_WINDOW_SCALE);
    const size = syn.maximumSize ?? DEFAULT_SEGMENT;
    this.sender.segmentSize = Math.min(Math.max(size, SMALLEST_SEGMENT), LARGEST_SEGMENT);
    this.sender.setWindow(syn.window, syn.sequence);
  }

  private open(state: State): void {
    this.state = state;
    this.sendSyn();
    this.pump();
  }

  private sendSyn(): void {
    this.stateDeadline = this.owner.now() + new RetransmissionTimeout().after(this.synsSent++);
    this.repeatSyn();
  }

  private repeatSyn(): void {
    const active = this.state === "syn-sent";
    const syn = {
      sequence: this.initialSequence,
      acknowledgement: this.receiver.next,
      flags: active ? SYN : SYN | ACK,
      window: LARGEST_WINDOW_FIELD,
      maximumSize: LARGEST_SEGMENT,
      windowScale: active || this.guestScale !== undefined ? WINDOW_SCALE : undefined,
      payload: NO_BYTES,
    };
    this.receiver.openWindow(LARGEST_WINDOW_FIELD);
    this.owner.send(syn);
  }

  private receiveInSynSent(segment: Segment): void {
    const { flags } = segment;
    if (!(flags & ACK)) return;
    if (segment.acknowledgement !== this.sender.next) {
      if (!(flags & RST)) this.owner.send(resetFor(segment));
    } else if (flags & RST) {
      this.close();
    } else if (flags & SYN) {
      this.takeSyn(segment);
      this.synchronize();
      this.acknowledge();
    }
  }

  private receiveInSynReceived(segment: Segment): void {
    if (segment.flags & SYN) {
      this.repeatSyn();
    } else if (segment.flags & ACK && segment.acknowledgement !== this.sender.next) {
      this.owner.send(resetFor(segment));
    } else if (segment.flags & ACK) {
      this.synchronize();
      this.receiveSynchronized(segment);
    }
  }

  private synchronize(): void {
    this.state = "synchronized";
    this.stateDeadline = Infinity;
  }

  /** One that is merely in the window is challenged (RFC 5961, 3.2). TIME-WAIT ignores them (RFC 1337). */
  private receiveReset({ sequence }: Segment): void {
    const offset = distance(this.receiver.next, sequence);
    if (this.state === "time-wait") return;
    if (offset === 0) this.close();
    else if (offset > 0 && offset <= this.receiver.window) this.acknowledge();
  }

  private receiveSynchronized(segment: Segment): void {
    const offset = distance(this.receiver.next, segment.sequence);
    // The window's edge counts as inside, so that a shut window still lets acknowledgements in.
    const inWindow = offset <= this.receiver.window && offset + sequenceLength(segment) >= 0;
    const acknowledgesTooMuch =
      segment.flags & ACK && distance(this.sender.next, segment.acknowledgement) > 0;
    if (!inWindow || segment.flags & SYN || acknowledgesTooMuch) {
      this.acknowledge();
    } else if (segment.flags & ACK) {
      this.closedFirst ||= this.sender.finSent && !this.receiver.finished;
      this.sender.acknowledge(segment, segment.window << (this.guestScale ?? 0));
      if (sequenceLength(segment) > 0) this.receiveText(segment);
      this.settle();
    }
  }

  private receiveText({ sequence, payload, flags }: Segment): void {
    const { receiver } = this;
    const wasFinished = receiver.finished;
    const hadGap = receiver.hasGap;
    receiver.accept(sequence, payload, (flags & FIN) !== 0);
    const ordinary = !hadGap && !(flags & (PSH | FIN)) && receiver.next === advance(sequence, payload.length);
    // Every second segment of a run is acknowledged, and anything unusual at once (3.8.6.3).
    if (ordinary && this.acknowledgementDeadline === Infinity) {
      this.acknowledgementDeadline = this.owner.now() + ACKNOWLEDGEMENT_DELAY;
    } else {
      this.acknowledge();
    }
    if (receiver.finished && !wasFinished) this.outside?.end();
    this.owner.hurry();
  }

  /** Acts on what a segment has completed. */
  private settle(): void {
    if (this.state !== "synchronized") return;
    if (this.sender.finished && this.receiver.finished) {
      this.outside = undefined;
      if (this.closedFirst) this.linger();
      else this.close();
    } else if (this.outsideWaits && this.sender.buffered <= SEND_BUFFER / 2) {
      this.outsideWaits = false;
      this.outside?.resume();
      this.owner.hurry();
    }
  }

  private deliver(bytes: Uint8Array): void {
    if (this.outside?.write(new Uint8Array(bytes)) === false) this.outsideIsFull = true;
  }

  private acknowledge(): void {
    this.send(this.sender.next, ACK);
  }

  private send(sequence: number, flags: number, payload = NO_BYTES): void {
    if (!this.outsideIsFull) this.receiver.openWindow(this.widestWindow);
    this.acknowledgementDeadline = Infinity;
    const window = flags & RST ? 0 : this.receiver.window >> this.scale;
    const segment = { sequence, acknowledgement: this.receiver.next, flags, window, payload };
    this.owner.send(segment);
  }

  private linger(): void {
    this.state = "time-wait";
    this.stateDeadline = this.owner.now() + TIME_WAIT;
    this.sender.release();
  }
}
