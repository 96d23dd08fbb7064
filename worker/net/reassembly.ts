/** Puts fragmented IPv4 packets together, a few at a time. */

import { type Clock, SECOND } from "../bus/clock.ts";
import { RecentMap } from "./recent-map.ts";

export const FRAGMENT_UNIT = 8;
/** What is left of 65,535 bytes after the shortest header. */
export const LONGEST_PAYLOAD = 65_515;
export const MOST_REASSEMBLIES = 16;
const LIFETIME = 30 * SECOND;

interface Pieces {
  readonly header: Uint8Array;
  readonly payload: Uint8Array;
}

export interface Fragment extends Pieces {
  readonly offset: number;
  readonly isLast: boolean;
}

class PartialPacket {
  private readonly bytes = new Uint8Array(LONGEST_PAYLOAD);
  /** A byte for each unit that has come. */
  private readonly present = new Uint8Array(Math.ceil(LONGEST_PAYLOAD / FRAGMENT_UNIT));
  private header: Uint8Array | undefined;
  private length: number | undefined;

  constructor(readonly expiry: number) {}

  /** Where fragments overlap, the later one counts (RFC 791, section 3.2). */
  add({ header, payload, offset, isLast }: Fragment): Pieces | undefined {
    const end = offset + payload.length;
    this.bytes.set(payload, offset);
    this.present.fill(1, offset / FRAGMENT_UNIT, Math.ceil(end / FRAGMENT_UNIT));
    if (offset === 0) this.header = header.slice();
    if (isLast) this.length = end;
    if (!this.header || this.length === undefined) return undefined;
    if (this.present.subarray(0, Math.ceil(this.length / FRAGMENT_UNIT)).includes(0)) return undefined;
    return { header: this.header, payload: this.bytes.subarray(0, this.length) };
  }
}

export class Reassembly {
  private readonly packets = new RecentMap<string, PartialPacket>(MOST_REASSEMBLIES);

  constructor(private readonly clock: Clock) {}

  /** Returns the packet that `fragment` completes, with the header of its first fragment. */
  add(key: string, fragment: Fragment): Pieces | undefined {
    const { length } = fragment.payload;
    const isAligned = fragment.isLast || length % FRAGMENT_UNIT === 0;
    if (!isAligned || fragment.offset + length > LONGEST_PAYLOAD) return undefined;
    const now = this.clock.now();
    let packet = this.packets.get(key);
    if (!packet || packet.expiry <= now) packet = new PartialPacket(now + LIFETIME);
    const whole = packet.add(fragment);
    if (whole) this.packets.delete(key);
    else this.packets.set(key, packet);
    return whole;
  }

  clear(): void {
    this.packets.clear();
  }
}
