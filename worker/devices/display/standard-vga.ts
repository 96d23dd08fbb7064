/** The "standard VGA" of virtual PCs, 1234:1111: a VGA, the Bochs display interface and a linear framebuffer. */

import type { Clock } from "../../bus/clock.ts";
import type { Frame } from "../../bus/frame.ts";
import type { Area } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { type AccessSize, type MmioDevice, readLittleEndian } from "../../bus/registers.ts";
import { DEFAULT_VIDEO_RAM_SIZE, type DisplayAdapter } from "./adapter.ts";
import { BochsVga } from "./bochs-vga.ts";
import { DISPI, type Dispi } from "./dispi.ts";
import { buildEdid } from "./edid.ts";
import { PORT, VGA_PORTS, type VgaRegisters } from "./vga-registers.ts";

const IDENTITY = { name: "vga", vendorId: 0x1234, deviceId: 0x1111, classCode: 0x03_00_00 } as const;
const BAR = { framebuffer: 0, registers: 2 } as const;

/** BAR 2 starts with the EDID. Its VGA registers are the ports from 0x3C0 up. */
const MMIO = { vga: 0x400, vgaEnd: 0x420, dispi: 0x500, size: 0x1000 } as const;
const DISPI_END = MMIO.dispi + 2 * (DISPI.memorySize + 1);
const MMIO_TO_VGA_OFFSET = PORT.attributeWrite - VGA_PORTS.start - MMIO.vga;

/** Plugs itself into the slot, and claims its legacy ports. */
export class StandardVga implements DisplayAdapter, MmioDevice {
  readonly pci: PciFunction;
  readonly videoRam: Area;
  readonly memories: Readonly<Record<string, Area>>;
  readonly vga: BochsVga;
  readonly registers: VgaRegisters;
  readonly dispi: Dispi;
  private readonly edid = buildEdid();

  constructor(slot: PciSlot, clock: Clock, videoRamSize = DEFAULT_VIDEO_RAM_SIZE) {
    this.videoRam = slot.memory.memory.allocate(videoRamSize);
    this.memories = { "video-ram": this.videoRam };
    this.vga = new BochsVga(slot, this.videoRam, clock);
    this.registers = this.vga.core.registers;
    this.dispi = this.vga.dispi;
    this.pci = new PciFunction(slot, IDENTITY);
    this.pci.addRamBar(BAR.framebuffer, this.videoRam, { prefetchable: true });
    this.pci.addMmioBar(BAR.registers, MMIO.size, this);
  }

  reset(): void {
    this.vga.reset();
  }

  frame(): Frame | undefined {
    return this.vga.frame();
  }

  read(offset: number, size: AccessSize): number {
    if (offset < MMIO.vga) return readLittleEndian(this.edid, offset, size);
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.readRegisterByte(offset + index) << (8 * index);
    return value >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    for (let index = 0; index < size; index++) {
      const at = offset + index;
      const rest = value >>> (8 * index);
      if (at >= MMIO.vga && at < MMIO.vgaEnd) {
        this.registers.write(at + MMIO_TO_VGA_OFFSET, rest & 0xff);
      } else if (at >= MMIO.dispi && at < DISPI_END && at % 2 === 0) {
        this.dispi.writeRegister((at - MMIO.dispi) >> 1, rest & 0xffff);
      }
    }
  }

  private readRegisterByte(offset: number): number {
    if (offset < MMIO.vgaEnd) return this.registers.read(offset + MMIO_TO_VGA_OFFSET);
    if (offset < MMIO.dispi || offset >= DISPI_END) return 0;
    return (this.dispi.readRegister((offset - MMIO.dispi) >> 1) >> (8 * (offset & 1))) & 0xff;
  }
}
