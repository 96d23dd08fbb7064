/** A ring of descriptors and its five registers, alike for both directions (sections 3.2.6 and 3.4). */

import { Device, declareState, u16, u32 } from "../../../bus/device.ts";
import type { DmaSpace } from "../../../bus/dma.ts";

const DESCRIPTOR_SIZE = 16;

/** By offset from the ring's first register: the field, and its writable bits. */
const REGISTERS = new Map<number, readonly ["baseLow" | "baseHigh" | "length" | "head" | "tail", number]>([
  [0x00, ["baseLow", 0xffff_fff0]],
  [0x04, ["baseHigh", 0xffff_ffff]],
  [0x08, ["length", 0xf_ff80]],
  [0x10, ["head", 0xffff]],
  [0x18, ["tail", 0xffff]],
]);

const STATE = declareState("e1000-ring", 1, {
  baseLow: u32(),
  baseHigh: u32(),
  length: u32(),
  head: u16(),
  tail: u16(),
});

export class DescriptorRing extends Device<typeof STATE> {
  private readonly bytes = new Uint8Array(DESCRIPTOR_SIZE);
  /** The descriptor last fetched. */
  readonly descriptor = new DataView(this.bytes.buffer);

  constructor(
    private readonly firstRegister: number,
    private readonly dma: DmaSpace,
  ) {
    super(STATE);
  }

  get size(): number {
    return Math.floor(this.state.length / DESCRIPTOR_SIZE) & 0xffff;
  }

  /** How many descriptors belong to the card. Some drivers put the tail one past the end to give it all. */
  get owned(): number {
    const { size } = this;
    const { head, tail } = this.state;
    if (head >= size || tail > size) return 0;
    return tail >= head ? tail - head : tail + size - head;
  }

  /** The head never reaches a tail that is one past the end, so here that tail counts as the ring's start. */
  get isDrained(): boolean {
    return this.owned === 0 || this.owned === this.size;
  }

  /** Of the descriptor last fetched. */
  get bufferAddress(): number {
    return this.descriptor.getUint32(4, true) * 2 ** 32 + this.descriptor.getUint32(0, true);
  }

  /** Reads the descriptor at the head. */
  fetch(): void {
    this.dma.read(this.headAddress, this.bytes);
  }

  /** Stores the fetched descriptor's bytes from `start` to `end`. */
  writeBack(start: number, end: number): void {
    this.dma.write(this.headAddress + start, this.bytes.subarray(start, end));
  }

  advance(): void {
    this.state.head = (this.state.head + 1) % this.size;
  }

  read(offset: number): number | undefined {
    const register = REGISTERS.get(offset - this.firstRegister);
    return register && this.state[register[0]];
  }

  /** Returns whether the register is one of the ring's. */
  write(offset: number, value: number): boolean {
    const register = REGISTERS.get(offset - this.firstRegister);
    if (!register) return false;
    const [field, writable] = register;
    this.state[field] = (value & writable) >>> 0;
    return true;
  }

  private get headAddress(): number {
    const { baseLow, baseHigh, head } = this.state;
    return baseHigh * 2 ** 32 + baseLow + head * DESCRIPTOR_SIZE;
  }
}
