/**
 * The "standard VGA" of virtual PCs, 1234:1111: VGA registers, the Bochs display interface and a linear
 * framebuffer. Text and planar modes, and the window at 0xA0000 that they use, are not modelled.
 */

import type { Frame } from "../../bus/frame.ts";
import { type Area, MIB } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { type AccessSize, type MmioDevice, readLittleEndian } from "../../bus/registers.ts";
import { DISPI, Dispi } from "./dispi.ts";
import { buildEdid } from "./edid.ts";
import { VGA_PORTS, VgaRegisters } from "./vga-registers.ts";

const IDENTITY = { name: "vga", vendorId: 0x1234, deviceId: 0x1111, classCode: 0x03_00_00 } as const;
const VIDEO_RAM_SIZE = 16 * MIB;
const PREFERRED_MODE = { width: 1280, height: 800 } as const;
const DISPI_PORTS = { start: 0x1ce, size: 3 } as const;
const BAR = { framebuffer: 0, registers: 2 } as const;

/** BAR 2 starts with the EDID. Its VGA registers are the ports from 0x3C0 up. */
const MMIO = { vga: 0x400, vgaEnd: 0x420, dispi: 0x500, size: 0x1000 } as const;
const DISPI_END = MMIO.dispi + 2 * (DISPI.memorySize + 1);
const MMIO_TO_VGA_OFFSET = 0x3c0 - VGA_PORTS.start - MMIO.vga;

/** Plugs itself into the slot, and claims its legacy ports. */
export class StandardVga implements MmioDevice {
  readonly pci: PciFunction;
  readonly videoRam: Area;
  readonly registers = new VgaRegisters();
  readonly dispi: Dispi;
  private readonly edid = buildEdid(PREFERRED_MODE.width, PREFERRED_MODE.height);

  constructor(slot: PciSlot) {
    this.videoRam = slot.memory.memory.allocate(VIDEO_RAM_SIZE);
    this.dispi = new Dispi(slot.memory, this.videoRam);
    this.pci = new PciFunction(slot, IDENTITY);
    this.pci.addRamBar(BAR.framebuffer, this.videoRam, { prefetchable: true });
    this.pci.addMmioBar(BAR.registers, MMIO.size, this);
    slot.ports.add("vga", VGA_PORTS.size, this.registers).moveTo(VGA_PORTS.start);
    slot.ports.add("dispi", DISPI_PORTS.size, this.dispi.ports).moveTo(DISPI_PORTS.start);
  }

  reset(): void {
    this.registers.reset();
    this.dispi.reset();
  }

  /** What the monitor shows, or `undefined` while it is dark. */
  frame(): Frame | undefined {
    const frame = this.registers.displayEnabled ? this.dispi.frame() : undefined;
    if (frame?.format !== "indexed8") return frame;
    return { ...frame, palette: this.registers.palette(this.dispi.wideDac) };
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
