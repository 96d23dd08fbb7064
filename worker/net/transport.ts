/** Between IPv4 and TCP. Addresses are unsigned 32-bit numbers. IPv4 checks and fills in TCP's checksums. */

import type { Clock } from "../bus/clock.ts";
import type { Stream, StreamEvents } from "./outside.ts";

/** RFC 6335's dynamic ports. */
const DYNAMIC_PORTS = { first: 49_152, count: 16_384 } as const;

/** Goes round the dynamic ports as `count` grows. */
export function dynamicPort(count: number): number {
  return DYNAMIC_PORTS.first + (count % DYNAMIC_PORTS.count);
}

export interface SocketAddress {
  readonly address: number;
  readonly port: number;
}

/** What TCP gets from the network. */
export interface TcpServices {
  /** Its timers can't be destroyed, so all connections share one. */
  readonly clock: Clock;
  /** Copies `header`, whose checksum is zero, and `data` into one packet for the guest: 1480 bytes at most. */
  send(source: number, destination: number, header: Uint8Array, ...data: Uint8Array[]): void;
  /** Whether data may be sent. If not, `Tcp.resume` follows. Segments without data have room kept for them. */
  hasRoom(): boolean;
  /** Connects to whatever the guest reaches at `to`. Where that is nothing, it returns nothing. */
  connect(to: SocketAddress, events: StreamEvents): Stream | undefined;
  /** Gives the host's event loop a turn soon, rather than within 10 ms, since a stream has work for it. */
  hurry(): void;
}

/** What the network gets from TCP. */
export interface Tcp {
  /** A segment from the guest, with its header. Only its checksum has been checked, and it is only lent. */
  receive(source: number, destination: number, segment: Uint8Array): void;
  /** There is room for data again. */
  resume(): void;
  /** Carries a forwarded connection to `guest`, from a free port of `from`. Returns nothing if there are too many. */
  accept(stream: Stream, from: number, guest: SocketAddress): StreamEvents | undefined;
  /** Aborts every stream and forgets every connection, with no word to the guest. */
  reset(): void;
}
