/**
 * QXL in its VGA-compatible mode: a VGA with the Bochs display interface, and the headers by which firmware and
 * drivers know the card (spice-protocol, qxl_dev.h). The native mode, with its command rings, is not modelled.
 */

import type { Clock } from "../../bus/clock.ts";
import type { Frame } from "../../bus/frame.ts";
import { type Area, KIB, MIB, PAGE_SIZE } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { readLittleEndian, writeLittleEndian } from "../../bus/registers.ts";
import type { DisplayAdapter } from "./adapter.ts";
import { BochsVga } from "./bochs-vga.ts";

/**
 * Linux's driver leaves a card older than revision 4 alone, before it evicts the firmware's framebuffer. From
 * revision 3 on, other drivers would wait for interrupts.
 */
const IDENTITY = {
  name: "qxl",
  vendorId: 0x1b36,
  deviceId: 0x0100,
  classCode: 0x03_00_00,
  revision: 2,
  interruptPin: 1,
} as const;

const BAR = { ram: 0, surfaces: 1, rom: 2, ports: 3 } as const;
const DEFAULT_FRAMEBUFFER_SIZE = 16 * MIB;
const LARGEST_FRAMEBUFFER = 32 * MIB;
const SURFACES_SIZE = 256 * KIB;
const ROM_SIZE = 8 * KIB;
const RAM_HEADER_SIZE = 8 * KIB;
const PORTS = { reset: 5, size: 16 } as const;

const ROM_MAGIC = 0x4f52_5851; // "QXRO"
const RAM_MAGIC = 0x4152_5851; // "QXRA"
const ROM = { magic: 0, modes: 24, pageCount: 28, pages: 32, framebufferSize: 40, ramHeader: 44 } as const;
/** Past the header, where a count of zero says that there are no native modes. */
const MODE_LIST = 0x488;

/** The command, cursor and release rings, by their places in the RAM header. */
const RINGS = [
  { offset: 0x100c, items: 32 },
  { offset: 0x1220, items: 32 },
  { offset: 0x1434, items: 8 },
] as const;
const RING = { items: 0, notifyOnProduce: 8 } as const;

/** BAR 0 holds the framebuffer, then as much again of pages for commands, which end with the RAM header. */
function buildRom(framebufferSize: number): Uint8Array {
  const rom = new Uint8Array(ROM_SIZE);
  const set = (offset: number, value: number): void => writeLittleEndian(rom, offset, value, 4);
  set(ROM.magic, ROM_MAGIC);
  set(ROM.modes, MODE_LIST);
  set(ROM.pageCount, (framebufferSize - RAM_HEADER_SIZE) / PAGE_SIZE);
  set(ROM.pages, framebufferSize);
  set(ROM.framebufferSize, framebufferSize);
  set(ROM.ramHeader, 2 * framebufferSize - RAM_HEADER_SIZE);
  return rom;
}

export class Qxl implements DisplayAdapter {
  readonly pci: PciFunction;
  readonly memories: Readonly<Record<string, Area>>;
  private readonly vga: BochsVga;
  private readonly ramHeader: Area;

  constructor(slot: PciSlot, clock: Clock, requestedSize = DEFAULT_FRAMEBUFFER_SIZE) {
    const size = Math.min(requestedSize, LARGEST_FRAMEBUFFER);
    const ram = slot.memory.memory.allocate(2 * size);
    const surfaces = slot.memory.memory.allocate(SURFACES_SIZE);
    const rom = buildRom(size);
    this.memories = { "video-ram": ram, "qxl-surfaces": surfaces };
    this.ramHeader = { start: ram.start + ram.size - RAM_HEADER_SIZE, size: RAM_HEADER_SIZE };
    this.vga = new BochsVga(slot, { start: ram.start, size }, clock);
    this.pci = new PciFunction(slot, IDENTITY);
    this.pci.addRamBar(BAR.ram, ram);
    this.pci.addRamBar(BAR.surfaces, surfaces);
    this.pci.addMmioBar(BAR.rom, ROM_SIZE, {
      read: (offset, width) => readLittleEndian(rom, offset, width),
      write(): void {},
    });
    this.pci.addIoBar(BAR.ports, PORTS.size, {
      byteWide: true,
      read: () => 0xff,
      write: (offset) => {
        if (offset === PORTS.reset) this.resetRamHeader();
      },
    });
    this.resetRamHeader();
  }

  reset(): void {
    this.vga.reset();
    this.resetRamHeader();
  }

  frame(): Frame | undefined {
    return this.vga.frame();
  }

  private resetRamHeader(): void {
    const map = this.pci.slot.memory;
    const header = map.memory.slice(this.ramHeader).fill(0);
    writeLittleEndian(header, 0, RAM_MAGIC, 4);
    for (const { offset, items } of RINGS) {
      writeLittleEndian(header, offset + RING.items, items, 4);
      writeLittleEndian(header, offset + RING.notifyOnProduce, 1, 4);
    }
    map.noteWrite(this.ramHeader.start, RAM_HEADER_SIZE);
  }
}
