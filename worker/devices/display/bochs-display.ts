/** `bochs-display`: the standard VGA's framebuffer, EDID and Bochs display interface, with no VGA and no ports. */

import type { Frame } from "../../bus/frame.ts";
import type { Area } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { type AccessSize, type MmioDevice, readLittleEndian } from "../../bus/registers.ts";
import { DEFAULT_VIDEO_RAM_SIZE, type DisplayAdapter } from "./adapter.ts";
import { DISPI, Dispi } from "./dispi.ts";
import { buildEdid } from "./edid.ts";

const IDENTITY = {
  name: "bochs-display",
  vendorId: 0x1234,
  deviceId: 0x1111,
  classCode: 0x03_80_00,
} as const;
const BAR = { framebuffer: 0, registers: 2 } as const;
const MMIO = { edidEnd: 0x400, dispi: 0x500, size: 0x1000 } as const;

/** The Bochs register that starts at an offset into BAR 2. */
function registerAt(offset: number): number | undefined {
  const index = (offset - MMIO.dispi) / 2;
  return Number.isInteger(index) && index >= 0 && index <= DISPI.memorySize ? index : undefined;
}

export class BochsDisplay implements DisplayAdapter, MmioDevice {
  readonly pci: PciFunction;
  readonly memories: Readonly<Record<string, Area>>;
  private readonly dispi: Dispi;
  private readonly edid = buildEdid();

  constructor(slot: PciSlot, videoRamSize = DEFAULT_VIDEO_RAM_SIZE) {
    const videoRam = slot.memory.memory.allocate(videoRamSize);
    this.memories = { "video-ram": videoRam };
    this.dispi = new Dispi(slot.memory, videoRam);
    this.pci = new PciFunction(slot, IDENTITY);
    this.pci.addRamBar(BAR.framebuffer, videoRam, { prefetchable: true });
    this.pci.addMmioBar(BAR.registers, MMIO.size, this);
  }

  reset(): void {
    this.dispi.reset();
  }

  /** There is no palette, so only the modes with direct colour show. */
  frame(): Frame | undefined {
    const frame = this.dispi.frame();
    return frame?.format === "indexed8" ? undefined : frame;
  }

  read(offset: number, size: AccessSize): number {
    if (offset < MMIO.edidEnd) return readLittleEndian(this.edid, offset, size);
    return (this.readWord(offset) | (this.readWord(offset + 2) << 16)) >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    for (let lane = 0; lane < size; lane += 2) {
      const index = registerAt(offset + lane);
      if (index !== undefined) this.dispi.writeRegister(index, (value >>> (8 * lane)) & 0xffff);
    }
  }

  private readWord(offset: number): number {
    const index = registerAt(offset);
    return index === undefined ? 0xffff : this.dispi.readRegister(index);
  }
}
