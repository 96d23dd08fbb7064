/** The blitter's registers as 256 bytes of memory, where each value's bytes lie side by side. */

import type { AccessSize, MmioDevice } from "../../../bus/registers.ts";
import { BLIT_REGISTER } from "./blit.ts";
import type { ExtendedRegisters } from "./extended-registers.ts";

export const MAPPED_REGISTERS_SIZE = 0x100;

function run(offset: number, first: number, length: number): [number, number][] {
  return Array.from({ length }, (_, lane) => [offset + lane, first + lane]);
}

function colour(offset: number, first: number): [number, number][] {
  return [0x00, 0x10, 0x12, 0x14].map((step, lane) => [offset + lane, first + step]);
}

/** The graphics register at each offset. */
const INDICES = new Map([
  ...colour(0x00, BLIT_REGISTER.background),
  ...colour(0x04, BLIT_REGISTER.foreground),
  ...run(0x08, BLIT_REGISTER.width, 2),
  ...run(0x0a, BLIT_REGISTER.height, 2),
  ...run(0x0c, BLIT_REGISTER.destinationPitch, 2),
  ...run(0x0e, BLIT_REGISTER.sourcePitch, 2),
  ...run(0x10, BLIT_REGISTER.destination, 3),
  ...run(0x14, BLIT_REGISTER.source, 3),
  ...run(0x17, BLIT_REGISTER.leftClip, 1),
  ...run(0x18, BLIT_REGISTER.mode, 1),
  ...run(0x1a, BLIT_REGISTER.operation, 1),
  ...run(0x1b, BLIT_REGISTER.modeExtensions, 1),
  ...run(0x1c, BLIT_REGISTER.colourKey, 2),
  ...run(0x20, BLIT_REGISTER.colourKeyMask, 2),
  ...run(0x40, BLIT_REGISTER.status, 1),
]);

export class MappedRegisters implements MmioDevice {
  constructor(
    private readonly registers: ExtendedRegisters,
    private readonly onWrite: () => void,
  ) {}

  read(offset: number, size: AccessSize): number {
    let value = 0;
    for (let lane = 0; lane < size; lane++) {
      const index = INDICES.get(offset + lane);
      value |= (index === undefined ? 0xff : this.registers.readGraphics(index)) << (8 * lane);
    }
    return value >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    for (let lane = 0; lane < size; lane++) {
      const index = INDICES.get(offset + lane);
      if (index !== undefined) this.registers.writeGraphics(index, (value >> (8 * lane)) & 0xff);
    }
    this.onWrite();
  }
}
