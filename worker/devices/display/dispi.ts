/** The Bochs display interface: a few 16-bit registers that set up a linear framebuffer. */

import { Device, declareState, list, u16 } from "../../bus/device.ts";
import type { Frame, PixelFormat } from "../../bus/frame.ts";
import type { Area } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { CELL_SIZE } from "./vga-planes.ts";
import type { Raster } from "./vga-raster.ts";
import { BANK_SIZE, type WindowMode } from "./vga-window.ts";

export const DISPI = {
  id: 0,
  width: 1,
  height: 2,
  depth: 3,
  enable: 4,
  bank: 5,
  virtualWidth: 6,
  virtualHeight: 7,
  xOffset: 8,
  yOffset: 9,
  memorySize: 10,
} as const;

const ENABLE = { enabled: 0x01, capabilities: 0x02, wideDac: 0x20, keepMemory: 0x80 } as const;
const VERSION = { oldest: 0xb0c0, newest: 0xb0c5 } as const;
const MAXIMUM = { width: 16_000, height: 12_000, depth: 32 } as const;
const WIDTH_STEP = 8;

/** What three registers read while `ENABLE.capabilities` is set. */
const CAPABILITIES = new Map<number, number>([
  [DISPI.width, MAXIMUM.width],
  [DISPI.height, MAXIMUM.height],
  [DISPI.depth, MAXIMUM.depth],
]);

const FORMATS = new Map<number, PixelFormat>([
  [8, "indexed8"],
  [15, "rgb555"],
  [16, "rgb565"],
  [24, "rgb24"],
  [32, "xrgb32"],
]);

/** Sixteen colours in four planes. */
const PLANAR_DEPTH = 4;
const FALLBACK_DEPTH = 8;

const STATE = declareState("bochs-dispi", 1, {
  index: u16(),
  version: u16(VERSION.newest),
  registers: list(DISPI.memorySize, u16()),
});

function clamp(value: number, minimum: number, maximum: number): number {
  return Math.max(minimum, Math.min(value, maximum));
}

export class Dispi extends Device<typeof STATE> {
  /** The index at 0x1CE, then the data at both 0x1CF and 0x1D0. */
  readonly ports: PortDevice = {
    read: (offset) => (offset === 0 ? this.state.index : this.readRegister(this.state.index)),
    write: (offset, value) => {
      if (offset === 0) this.state.index = value & 0xffff;
      else this.writeRegister(this.state.index, value & 0xffff);
    },
  };

  constructor(
    private readonly map: MemoryMap,
    private readonly videoRam: Area,
    private readonly onWindowChange: () => void = () => {},
  ) {
    super(STATE);
  }

  get enabled(): boolean {
    return (this.state.registers[DISPI.enable] & ENABLE.enabled) !== 0;
  }

  /** Whether the DAC has eight bits to a colour, rather than six. */
  get wideDac(): boolean {
    return (this.state.registers[DISPI.enable] & ENABLE.wideDac) !== 0;
  }

  /** The picture, which always lies inside video RAM, or `undefined` unless a packed-pixel mode is on. */
  frame(): Frame | undefined {
    const { registers } = this.state;
    const format = FORMATS.get(registers[DISPI.depth]);
    if (!this.enabled || !format) return undefined;
    const start = this.videoRam.start + this.firstPixel;
    return {
      width: registers[DISPI.width],
      height: registers[DISPI.height],
      format,
      start,
      stride: this.stride,
    };
  }

  /** The shape of a 16-colour mode, which the VGA draws from its planes. */
  planarRaster(): Raster | undefined {
    const { registers } = this.state;
    if (!this.enabled || registers[DISPI.depth] !== PLANAR_DEPTH) return undefined;
    return {
      columns: registers[DISPI.width] / WIDTH_STEP,
      lines: registers[DISPI.height],
      start: Math.floor(this.firstPixel / CELL_SIZE),
      pitch: this.stride / CELL_SIZE,
      addressMask: this.videoRam.size / CELL_SIZE - 1,
      lineCompare: Infinity,
      rowHeight: 1,
      doubleScan: false,
    };
  }

  windowMode(): WindowMode {
    const { registers } = this.state;
    const isPacked = this.enabled && registers[DISPI.depth] !== PLANAR_DEPTH;
    return { type: isPacked ? "packed" : "vga", bank: registers[DISPI.bank] * BANK_SIZE };
  }

  readRegister(index: number): number {
    const { registers, version } = this.state;
    if (index === DISPI.id) return version;
    if (index === DISPI.memorySize) return this.videoRam.size / BANK_SIZE;
    const capability = registers[DISPI.enable] & ENABLE.capabilities ? CAPABILITIES.get(index) : undefined;
    return capability ?? registers.at(index) ?? 0;
  }

  writeRegister(index: number, value: number): void {
    const { state } = this;
    if (index === DISPI.id) {
      if (value >= VERSION.oldest && value <= VERSION.newest) state.version = value;
    } else if (index === DISPI.enable) {
      this.writeEnable(value);
    } else if (index === DISPI.bank) {
      state.registers[index] = value % (this.videoRam.size / BANK_SIZE);
    } else if (index < DISPI.memorySize && index !== DISPI.virtualHeight) {
      state.registers[index] = value;
      if (this.enabled) this.fitMode();
    }
    this.onWindowChange();
  }

  override restored(): void {
    if (this.enabled) this.fitMode();
  }

  private get bitsPerPixel(): number {
    const depth = this.state.registers[DISPI.depth];
    return depth === 15 ? 16 : depth;
  }

  private get stride(): number {
    return (this.state.registers[DISPI.virtualWidth] * this.bitsPerPixel) / 8;
  }

  private get firstPixel(): number {
    const { registers } = this.state;
    return registers[DISPI.yOffset] * this.stride + (registers[DISPI.xOffset] * this.bitsPerPixel) / 8;
  }

  private writeEnable(value: number): void {
    const { registers } = this.state;
    const wasEnabled = this.enabled;
    registers[DISPI.enable] = value;
    if (!this.enabled) registers[DISPI.bank] = 0;
    if (wasEnabled || !this.enabled) return;
    // What the window holds back must reach video RAM before that is cleared.
    this.onWindowChange();
    registers[DISPI.virtualWidth] = 0;
    registers[DISPI.xOffset] = 0;
    registers[DISPI.yOffset] = 0;
    this.fitMode();
    if (value & ENABLE.keepMemory) return;
    const visible = { start: this.videoRam.start, size: registers[DISPI.height] * this.stride };
    this.map.memory.slice(visible).fill(0);
    this.map.noteWrite(visible.start, visible.size);
  }

  /** Moves the registers to the nearest mode that video RAM can hold, where the guest can read them back. */
  private fitMode(): void {
    const { registers } = this.state;
    const depth = registers[DISPI.depth];
    if (depth !== PLANAR_DEPTH && !FORMATS.has(depth)) registers[DISPI.depth] = FALLBACK_DEPTH;
    const width = clamp(registers[DISPI.width] & -WIDTH_STEP, WIDTH_STEP, MAXIMUM.width);
    registers[DISPI.width] = width;
    registers[DISPI.virtualWidth] = clamp(registers[DISPI.virtualWidth] & -WIDTH_STEP, width, MAXIMUM.width);
    const rows = Math.floor(this.videoRam.size / this.stride);
    registers[DISPI.virtualHeight] = Math.min(rows, 0xffff);
    registers[DISPI.height] = clamp(registers[DISPI.height], 1, Math.min(rows, MAXIMUM.height));
    for (const offset of [DISPI.yOffset, DISPI.xOffset]) {
      if (this.firstPixel + registers[DISPI.height] * this.stride > this.videoRam.size) registers[offset] = 0;
    }
  }
}
