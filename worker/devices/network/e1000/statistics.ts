/** The 8254x's statistics registers (section 13.7 of its manual). Reading one clears it. */

import { Device, declareState, list, unsigned } from "../../../bus/device.ts";
import { destinationOf, FCS_LENGTH, MINIMUM_FRAME } from "../frames.ts";

const FIRST = 0x4000;
const COUNT = 64;
const FULL = 0xffff_ffff;

export const COUNTER = { receivedOversize: 0x40ac, segmentations: 0x40f8 } as const;

/** `bySize` is the first of six. Octets are counted in pairs of registers, which reading the high one clears. */
const DIRECTIONS = {
  received: {
    bySize: 0x405c,
    good: 0x4074,
    broadcast: 0x4078,
    multicast: 0x407c,
    goodOctets: 0x4088,
    totalOctets: 0x40c0,
    total: 0x40d0,
  },
  transmitted: {
    bySize: 0x40d8,
    good: 0x4080,
    broadcast: 0x40f4,
    multicast: 0x40f0,
    goodOctets: 0x4090,
    totalOctets: 0x40c8,
    total: 0x40d4,
  },
} as const;
const PAIRS = new Set<number>(
  Object.values(DIRECTIONS).flatMap((side) => [side.goodOctets, side.totalOctets]),
);
const SIZE_LIMITS = [64, 127, 255, 511, 1023, Infinity];

const STATE = declareState("e1000-statistics", 1, { counters: list(COUNT, unsigned(64)) });

export class Statistics extends Device<typeof STATE> {
  constructor() {
    super(STATE);
  }

  /** Counters stick at their greatest value. */
  add(register: number, amount = 1): void {
    const { counters } = this.state;
    const index = (register - FIRST) / 4;
    counters[index] = Math.min(
      counters[index] + amount,
      PAIRS.has(register) ? Number.MAX_SAFE_INTEGER : FULL,
    );
  }

  /** A frame is not `good` if a filter turned it away. */
  countFrame(direction: keyof typeof DIRECTIONS, frame: Uint8Array, good = true): void {
    const registers = DIRECTIONS[direction];
    const octets = Math.max(frame.length, MINIMUM_FRAME) + FCS_LENGTH;
    this.add(registers.total);
    this.add(registers.totalOctets, octets);
    if (!good) return;
    this.add(registers.good);
    this.add(registers.goodOctets, octets);
    this.add(registers.bySize + 4 * SIZE_LIMITS.findIndex((limit) => octets <= limit));
    const destination = destinationOf(frame);
    if (destination === "broadcast" || destination === "multicast") this.add(registers[destination]);
  }

  read(offset: number): number | undefined {
    const index = (offset - FIRST) / 4;
    if (index < 0 || index >= COUNT) return undefined;
    const { counters } = this.state;
    if (PAIRS.has(offset)) return counters[index] >>> 0;
    const isHighHalf = PAIRS.has(offset - 4);
    const counter = isHighHalf ? index - 1 : index;
    const value = counters[counter];
    counters[counter] = 0;
    return isHighHalf ? Math.floor(value / 2 ** 32) : value;
  }
}
