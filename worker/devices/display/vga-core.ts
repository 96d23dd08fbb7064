/** IBM's VGA, which the adapters that are compatible with it hold and extend. */

import type { Clock } from "../../bus/clock.ts";
import type { Frame } from "../../bus/frame.ts";
import type { Area } from "../../bus/layout.ts";
import type { PciSlot } from "../../bus/pci/function.ts";
import { CLOCKING, SEQUENCER } from "./vga-bits.ts";
import { type Raster, rasterOf } from "./vga-raster.ts";
import { type PortExtension, VGA_PORTS, VgaRegisters } from "./vga-registers.ts";
import { VgaScanOut } from "./vga-scan-out.ts";
import { VgaWindow, type WindowMode } from "./vga-window.ts";

/** Where an adapter departs from the VGA. None of these is called while the core is being constructed. */
export interface VgaExtension extends PortExtension {
  /** Asked after each write to the sequencer or the graphics controller, and by `window.update()`. */
  windowMode?(): WindowMode | undefined;
  /** For text and planar modes that are larger, or lie higher in memory, than the VGA's registers can say. */
  raster?(standard: Raster): Raster;
  /** Whether the DAC has eight bits to a colour, rather than six. */
  hasWideDac?(): boolean;
}

/** Claims ports 0x3B0 to 0x3DF and the window at 0xA0000. Keep it in a field, where snapshots find it. */
export class VgaCore {
  readonly registers: VgaRegisters;
  readonly window: VgaWindow;
  private readonly scanOut: VgaScanOut;

  /** The size of `videoRam` is a power of two, and at least 256 KiB. */
  constructor(
    slot: PciSlot,
    readonly videoRam: Area,
    clock: Clock,
    private readonly extension: VgaExtension = {},
  ) {
    this.registers = new VgaRegisters(clock, extension, () => this.window.update());
    this.window = new VgaWindow(slot.memory, videoRam, this.registers, () => extension.windowMode?.());
    this.scanOut = new VgaScanOut(slot.memory, videoRam, clock);
    slot.ports.add("vga", VGA_PORTS.size, this.registers).moveTo(VGA_PORTS.start);
  }

  /** Reset the extension's state first, since this asks for its window mode. */
  reset(): void {
    this.registers.reset();
    this.window.reset();
    this.scanOut.reset();
  }

  get raster(): Raster {
    const standard = rasterOf(this.registers.state.crtc.values);
    return this.extension.raster?.(standard) ?? standard;
  }

  /** The DAC's colours, for an adapter's own `indexed8` frames. */
  palette(): Uint8Array {
    return this.registers.palette(this.extension.hasWideDac?.() ?? false);
  }

  /** The picture in the VGA's own modes. An adapter makes the frames of its packed-pixel modes itself. */
  frame(): Frame | undefined {
    const { settings, displayEnabled } = this.registers;
    const isOff = !displayEnabled || settings.sequencer[SEQUENCER.clocking] & CLOCKING.screenOff;
    if (isOff) return this.scanOut.darkFrame();
    this.window.text.flush();
    return this.scanOut.frame(settings, this.raster, this.palette());
  }
}
