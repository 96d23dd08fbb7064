/** The mode of every RTL8139: four transmit slots, and one ring of bytes to receive into. */

import type { DmaSpace } from "../../../bus/dma.ts";
import { writeLittleEndian } from "../../../bus/registers.ts";
import { gather } from "../buffer-chain.ts";
import { type Destination, withFcs } from "../frames.ts";
import { CAPR_LAG, ISR, RCR, REGISTER, type RegisterFile, TRANSMIT_SLOTS, TSD } from "./registers.ts";

const SMALLEST_RING = 0x2000;
const LARGEST_RING = 0x1_0000;
const HEADER = 4;
const RECEIVED = 0x0001;
const MATCH: Record<Destination, number> = { other: 0, broadcast: 0x2000, own: 0x4000, multicast: 0x8000 };
const SUMMARY = { OWN: 0x0001, TOK: 0x1000 } as const;

export class ClassicMode {
  constructor(
    private readonly dma: DmaSpace,
    private readonly registers: RegisterFile,
    private readonly state: { nextSlot: number },
  ) {}

  get ringSize(): number {
    return SMALLEST_RING << ((this.registers.get(REGISTER.RCR, 4) >> RCR.lengthShift) & 3);
  }

  get unreadBytes(): number {
    const { registers } = this;
    return (
      (registers.get(REGISTER.CBR, 2) - registers.get(REGISTER.CAPR, 2) - CAPR_LAG) & (this.ringSize - 1)
    );
  }

  /** The state of all four slots in one register. */
  get transmitSummary(): number {
    let summary = 0;
    for (let slot = 0; slot < TRANSMIT_SLOTS; slot++) {
      const status = this.registers.get(REGISTER.TSD + 4 * slot, 4);
      summary |= ((status & TSD.OWN ? SUMMARY.OWN : 0) | (status & TSD.TOK ? SUMMARY.TOK : 0)) << slot;
    }
    return summary;
  }

  emptyRing(): void {
    this.registers.set(REGISTER.CAPR, 2, -CAPR_LAG);
    this.registers.set(REGISTER.CBR, 2, 0);
  }

  freeSlots(): void {
    for (let slot = 0; slot < TRANSMIT_SLOTS; slot++) this.registers.set(REGISTER.TSD + 4 * slot, 4, TSD.OWN);
    this.state.nextSlot = 0;
  }

  /** Returns false if the frame has to wait for room. */
  receive(frame: Uint8Array, destination: Destination): boolean {
    const { dma, registers, ringSize } = this;
    const entry = withFcs(frame, HEADER);
    const length = (entry.length + 3) & ~3;
    if (this.unreadBytes + length >= ringSize) return false;
    writeLittleEndian(entry, 0, ((entry.length - HEADER) << 16) | RECEIVED | MATCH[destination], 4);
    const start = registers.get(REGISTER.RBSTART, 4);
    const offset = registers.get(REGISTER.CBR, 2) % ringSize;
    // With WRAP, the driver has left room for a frame to run on past the end.
    const runsOn = registers.get(REGISTER.RCR, 4) & RCR.WRAP && ringSize < LARGEST_RING;
    const split = runsOn ? entry.length : ringSize - offset;
    dma.write(start + offset, entry.subarray(0, split));
    dma.write(start, entry.subarray(split));
    registers.set(REGISTER.CBR, 2, (offset + length) % ringSize);
    registers.raise(ISR.ROK);
    return true;
  }

  /** The slots are served in turn. */
  transmit(send: (frame: Uint8Array) => void): void {
    const { registers, state } = this;
    for (let count = 0; count < TRANSMIT_SLOTS; count++) {
      const offset = 4 * state.nextSlot;
      const status = registers.get(REGISTER.TSD + offset, 4);
      if (status & TSD.OWN) return;
      registers.set(REGISTER.TSD + offset, 4, status | TSD.OWN | TSD.TOK);
      registers.raise(ISR.TOK);
      state.nextSlot = (state.nextSlot + 1) % TRANSMIT_SLOTS;
      send(
        gather(this.dma, [{ address: registers.get(REGISTER.TSAD + offset, 4), length: status & TSD.size }]),
      );
    }
  }
}
