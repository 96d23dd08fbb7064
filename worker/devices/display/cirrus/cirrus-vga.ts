/** The Cirrus Logic CL-GD5446, 1013:00B8, with 4 MiB. Its video window and capture port are not modelled. */

import type { Clock } from "../../../bus/clock.ts";
import { Device, declareState, flag } from "../../../bus/device.ts";
import type { Frame } from "../../../bus/frame.ts";
import { type Area, MIB } from "../../../bus/layout.ts";
import { CONFIG } from "../../../bus/pci/config-space.ts";
import { PciFunction, type PciSlot } from "../../../bus/pci/function.ts";
import type { MmioDevice } from "../../../bus/registers.ts";
import { clipFrame, type DisplayAdapter } from "../adapter.ts";
import { GRAPHICS, GRAPHICS_MISCELLANEOUS } from "../vga-bits.ts";
import { VgaCore } from "../vga-core.ts";
import { CELL_SIZE } from "../vga-planes.ts";
import { PORT, VGA_PORTS } from "../vga-registers.ts";
import { Apertures, LINEAR_SIZE } from "./apertures.ts";
import { Blitter } from "./blitter.ts";
import { ExtendedRegisters } from "./extended-registers.ts";
import { cursorOf, extendRaster, packedFormat } from "./picture.ts";

const IDENTITY = { name: "cirrus-vga", vendorId: 0x1013, deviceId: 0x00b8, classCode: 0x03_00_00 } as const;
/** As much as the chip can address. */
export const CIRRUS_MEMORY_SIZE = 4 * MIB;
const BAR = { linear: 0, registers: 1 } as const;
/** BAR 1 starts with the ports from 0x3C0 up. */
const MMIO = { portsEnd: 0x20, blitter: 0x100, size: 0x1000 } as const;
const MMIO_TO_VGA_OFFSET = PORT.attributeWrite - VGA_PORTS.start;
const PIXELS_PER_COLUMN = 8;

const STATE = declareState("cirrus-vga", 1, {
  /** Outlasts a blit, until memory is next used as memory: remapping costs more than drawing a character. */
  divertedToBlitter: flag(),
});

/** Plugs itself into the slot, and claims the legacy ports and the window. */
export class CirrusVga extends Device<typeof STATE> implements DisplayAdapter {
  readonly pci: PciFunction;
  readonly memories: Readonly<Record<string, Area>>;
  readonly core: VgaCore;
  private readonly video: Uint8Array;
  private readonly blitter: Blitter;
  private readonly registers: ExtendedRegisters;
  private readonly apertures: Apertures;

  constructor(slot: PciSlot, clock: Clock) {
    super(STATE);
    const map = slot.memory;
    const videoRam = map.memory.allocate(CIRRUS_MEMORY_SIZE);
    this.memories = { "video-ram": videoRam };
    this.video = map.memory.slice(videoRam);
    this.core = new VgaCore(slot, videoRam, clock, {
      readPort: (port) => this.registers.readPort(port),
      writePort: (port, value) => this.writePort(port, value),
      windowMode: () => this.apertures.windowMode(),
      raster: (standard) => extendRaster(standard, this.registers.state),
    });
    this.blitter = new Blitter(this.video, (start, length) => map.noteWrite(videoRam.start + start, length));
    this.registers = new ExtendedRegisters(this.core, this.blitter);
    this.pci = new PciFunction(slot, IDENTITY);
    const linear = this.pci.addMmioBar(BAR.linear, LINEAR_SIZE, this.linearBar(), { prefetchable: true });
    this.pci.addMmioBar(BAR.registers, MMIO.size, this.registerBar());
    this.apertures = new Apertures(map, this.core, this.registers, this.blitter, this.state);
    this.pci.watch(0, CONFIG.romBar, () => this.apertures.moveLinearTo(linear.base));
  }

  override reset(): void {
    super.reset();
    this.blitter.reset();
    this.registers.reset();
    this.apertures.update();
    this.core.reset();
  }

  override restored(): void {
    this.blitter.restored();
    this.apertures.update();
    this.core.window.update();
  }

  frame(): Frame | undefined {
    const miscellaneous = this.core.registers.state.graphics.values[GRAPHICS.miscellaneous];
    if (!(miscellaneous & GRAPHICS_MISCELLANEOUS.graphics)) return this.core.frame();
    const frame = this.registers.isPacked ? this.packedFrame() : this.core.frame();
    const cursor = cursorOf(this.registers.state, this.video);
    return frame && cursor ? { ...frame, cursor } : frame;
  }

  private packedFrame(): Frame | undefined {
    const { raster, videoRam, registers } = this.core;
    // SR1's Screen Off is ignored, as in QEMU: VGA BIOSes written for it leave that bit set in these modes.
    if (!registers.displayEnabled) return undefined;
    const format = packedFormat(this.registers.state);
    const frame = {
      width: raster.columns * PIXELS_PER_COLUMN,
      height: Math.ceil(raster.lines / raster.rowHeight / (raster.doubleScan ? 2 : 1)),
      format,
      start: videoRam.start + raster.start * CELL_SIZE,
      stride: raster.pitch * CELL_SIZE,
    };
    return clipFrame(format === "indexed8" ? { ...frame, palette: this.core.palette() } : frame, videoRam);
  }

  private writePort(port: number, value: number): boolean {
    const isDone = this.registers.writePort(port, value);
    this.apertures.update();
    return isDone;
  }

  /** The apertures come after the BAR, so that their mappings lie above it. */
  private linearBar(): MmioDevice {
    return {
      read: (offset, size) => this.apertures.linear.read(offset, size),
      write: (offset, value, size) => this.apertures.linear.write(offset, value, size),
    };
  }

  private registerBar(): MmioDevice {
    return {
      byteWide: true,
      read: (offset) => {
        if (offset < MMIO.portsEnd) return this.core.registers.read(offset + MMIO_TO_VGA_OFFSET);
        return offset < MMIO.blitter ? 0 : this.apertures.mappedRegisters.read(offset - MMIO.blitter, 1);
      },
      write: (offset, value) => {
        if (offset < MMIO.portsEnd) this.core.registers.write(offset + MMIO_TO_VGA_OFFSET, value);
        else this.apertures.mappedRegisters.write(offset - MMIO.blitter, value, 1);
      },
    };
  }
}
