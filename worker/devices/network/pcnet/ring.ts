/** A ring of message descriptors, in any of the software styles. Its base, length and position are CSRs. */

import type { DmaSpace } from "../../../bus/dma.ts";
import type { ChainedBuffer } from "../buffer-chain.ts";
import { BCR, CSR, STYLE } from "./registers.ts";

/** A descriptor's status, as the 32-bit styles have it. The 16-bit style has only the upper byte. */
export const STATUS = {
  BAM: 0x0010,
  LAFM: 0x0020,
  PAM: 0x0040,
  ENP: 0x0100,
  STP: 0x0200,
  BUFF: 0x0400,
  CRC: 0x0800,
  LTINT: 0x1000,
  OFLO: 0x1000,
  ADD_FCS: 0x2000,
  ERR: 0x4000,
  OWN: 0x8000,
} as const;
const COUNT_BITS = 0xfff;

export const RECEIVE_RING = { base: CSR.receiveBase, length: CSR.receiveLength, counter: CSR.receiveCounter };
export const TRANSMIT_RING = {
  base: CSR.transmitBase,
  length: CSR.transmitLength,
  counter: CSR.transmitCounter,
};

export interface Descriptor extends ChainedBuffer {
  readonly at: number;
  readonly status: number;
}

export interface Registers {
  readonly csr: number[];
  readonly bcr: number[];
}

export function styleOf({ bcr }: Registers): number {
  return bcr[BCR.style] & 3;
}

/** An address that two CSRs hold. */
export function addressIn({ csr }: Registers, first: number): number {
  return csr[first] + csr[first + 1] * 0x1_0000;
}

/** The 16-bit style has 24-bit addresses, and takes the rest from that of the initialisation block. */
export function widenAddress(registers: Registers, address: number): number {
  return ((addressIn(registers, CSR.initBlock) & 0xff00_0000) | (address & 0xff_ffff)) >>> 0;
}

export class Ring {
  constructor(
    private readonly dma: DmaSpace,
    private readonly registers: Registers,
    private readonly csrs: typeof RECEIVE_RING | typeof TRANSMIT_RING,
  ) {}

  /** The length and the counter are negative, and the counter runs up to zero. */
  get length(): number {
    return 0x1_0000 - this.registers.csr[this.csrs.length];
  }

  private get position(): number {
    const { csr } = this.registers;
    return Math.max(csr[this.csrs.counter] - csr[this.csrs.length], 0);
  }

  configure(base: number, length: number): void {
    const { csr } = this.registers;
    csr[this.csrs.base] = base & 0xffff;
    csr[this.csrs.base + 1] = base >>> 16;
    csr[this.csrs.length] = 0x1_0000 - length;
  }

  rewind(): void {
    this.registers.csr[this.csrs.counter] = this.registers.csr[this.csrs.length];
  }

  /** The descriptor that is `ahead` of the current one, if the card owns it. */
  owned(ahead: number): Descriptor | undefined {
    const { dma, registers } = this;
    const style = styleOf(registers);
    const narrow = style === STYLE.lance;
    const at =
      addressIn(registers, this.csrs.base) + ((this.position + ahead) % this.length) * (narrow ? 8 : 16);
    const status = narrow ? dma.readValue(at + 3, 1) << 8 : dma.readValue(at + 6, 2);
    if (!(status & STATUS.OWN)) return undefined;
    const pointer = dma.readValue(style === STYLE.burst ? at + 8 : at, 4);
    const address = narrow ? widenAddress(registers, pointer) : pointer;
    return { at, status, address, length: -dma.readValue(at + 4, 2) & COUNT_BITS };
  }

  /**
   * Gives the current descriptor back. `report` is a received frame's length, or in its upper half a transmission's
   * errors: the 16-bit style has one word for either.
   */
  release({ at }: Descriptor, status: number, report: number): void {
    const { dma, registers } = this;
    const style = styleOf(registers);
    if (style === STYLE.lance) {
      dma.writeValue(at + 6, 2, (report | (report >>> 16)) & 0xffff);
      dma.writeValue(at + 3, 1, status >> 8);
    } else {
      dma.writeValue(style === STYLE.burst ? at : at + 8, 4, report);
      dma.writeValue(at + 6, 2, status);
    }
    registers.csr[this.csrs.counter] = registers.csr[this.csrs.length] + ((this.position + 1) % this.length);
  }
}
