/**
 * How the CPU reaches video memory: through two banks at 0xA0000, and through the linear aperture. Both are plain
 * memory unless an extended write mode is on or the blitter wants what is written.
 */

import { KIB, MIB } from "../../../bus/layout.ts";
import type { MemoryMap } from "../../../bus/memory-map.ts";
import { type MemoryRegion, PRIORITY } from "../../../bus/memory-region.ts";
import { type AccessSize, allOnes, type MmioDevice } from "../../../bus/registers.ts";
import { GRAPHICS, SEQUENCER } from "../vga-bits.ts";
import type { VgaCore } from "../vga-core.ts";
import { BANK_SIZE, VGA_WINDOW, type WindowMode } from "../vga-window.ts";
import { BLIT_REGISTER, readColour } from "./blit.ts";
import type { Blitter } from "./blitter.ts";
import { EXTENDED_GRAPHICS, EXTENDED_SEQUENCER, type ExtendedRegisters } from "./extended-registers.ts";
import { MAPPED_REGISTERS_SIZE, MappedRegisters } from "./mapped-registers.ts";

/** Video memory is at the start of the BAR. Its upper half takes the source data of blits. */
export const LINEAR_SIZE = 32 * MIB;
const BLIT_DATA_START = 16 * MIB;
const HALF_BANK = BANK_SIZE / 2;
const REGISTERS_IN_WINDOW = VGA_WINDOW.start + 96 * KIB;

/** GRB. */
const MODE = { dualBank: 0x01, by8: 0x02, extendedWrites: 0x04, wide: 0x10, coarseBanks: 0x20 } as const;
const BY_16 = MODE.extendedWrites | MODE.wide;
/** SR17. */
const REGISTERS = { mapped: 0x04, inLinear: 0x40 } as const;
/** GR5. In these modes each bit that the CPU writes stands for a pixel. */
const WRITE_MODE = { mask: 0x07, foregroundOnly: 4, bothColours: 5 } as const;

export class Apertures {
  readonly mappedRegisters: MappedRegisters;
  /** Gets the accesses to the BAR that no mapping above it takes. */
  readonly linear: MmioDevice = {
    read: (offset, size) => (offset < this.video.length ? this.read(offset, size) : allOnes(size)),
    write: (offset, value, size) => {
      if (offset < this.video.length) this.write(offset, value, size);
      else if (offset >= BLIT_DATA_START) this.blitter.receive(value, size);
    },
  };
  private readonly banks: MmioDevice = {
    read: (offset, size) => (offset < BANK_SIZE ? this.read(this.banked(offset), size) : allOnes(size)),
    write: (offset, value, size) => {
      if (offset < BANK_SIZE) this.write(this.banked(offset), value, size);
    },
  };
  private readonly video: Uint8Array;
  private readonly direct: MemoryRegion;
  private readonly registerRegion: MemoryRegion;
  private linearBase: number | undefined;

  constructor(
    private readonly map: MemoryMap,
    private readonly core: VgaCore,
    private readonly registers: ExtendedRegisters,
    private readonly blitter: Blitter,
    private readonly state: { divertedToBlitter: boolean },
  ) {
    this.video = map.memory.slice(core.videoRam);
    this.mappedRegisters = new MappedRegisters(registers, () => this.followBlitter());
    this.direct = map.addRam("cirrus-linear", core.videoRam, PRIORITY.pciBar);
    this.registerRegion = map.addDevice("cirrus-blitter", MAPPED_REGISTERS_SIZE, this.mappedRegisters);
  }

  moveLinearTo(base: number | undefined): void {
    this.linearBase = base;
    this.update();
  }

  /** Brings the mappings into step with the registers. It costs little when nothing has changed. */
  update(): void {
    this.state.divertedToBlitter ||= this.blitter.waiting;
    this.direct.moveTo(this.isPlain ? this.linearBase : undefined);
    this.registerRegion.moveTo(this.registerAddress());
  }

  windowMode(): WindowMode {
    const bank = this.banked(0);
    if (!this.registers.isPacked) return { type: "vga", bank };
    const isContiguous = this.banked(HALF_BANK) === bank + HALF_BANK;
    return this.isPlain && isContiguous ? { type: "packed", bank } : { type: "device", device: this.banks };
  }

  private get mode(): number {
    return this.registers.state.graphics[EXTENDED_GRAPHICS.mode];
  }

  private get isPlain(): boolean {
    return !this.state.divertedToBlitter && (this.mode & (MODE.by8 | MODE.extendedWrites)) === 0;
  }

  private registerAddress(): number | undefined {
    const configuration = this.registers.state.sequencer[EXTENDED_SEQUENCER.configuration];
    if (!(configuration & REGISTERS.mapped)) return undefined;
    if (!(configuration & REGISTERS.inLinear))
      return this.registers.isPacked ? REGISTERS_IN_WINDOW : undefined;
    return this.linearBase && this.linearBase + this.video.length - MAPPED_REGISTERS_SIZE;
  }

  private followBlitter(): void {
    if (this.blitter.waiting && !this.state.divertedToBlitter) this.divert(true);
  }

  private divert(toBlitter: boolean): void {
    this.state.divertedToBlitter = toBlitter;
    this.update();
    this.core.window.update();
  }

  private banked(offset: number): number {
    const { graphics } = this.registers.state;
    const granularity = this.mode & MODE.coarseBanks ? 16 * KIB : 4 * KIB;
    return this.mode & MODE.dualBank && offset >= HALF_BANK
      ? graphics[EXTENDED_GRAPHICS.secondBank] * granularity + offset - HALF_BANK
      : graphics[EXTENDED_GRAPHICS.firstBank] * granularity + offset;
  }

  /** Where each byte of an aperture stands for eight pixels, addresses are scaled to match. */
  private scaled(offset: number): number {
    const by8 = this.mode & MODE.by8 ? 8 : 1;
    return (offset * ((this.mode & BY_16) === BY_16 ? 16 : by8)) & (this.video.length - 1);
  }

  private read(offset: number, size: AccessSize): number {
    if (this.state.divertedToBlitter && !this.blitter.waiting) this.divert(false);
    let value = 0;
    for (let lane = 0; lane < size; lane++) value |= this.video[this.scaled(offset + lane)] << (8 * lane);
    return value >>> 0;
  }

  private write(offset: number, value: number, size: AccessSize): void {
    if (this.blitter.waiting) {
      this.blitter.receive(value, size);
      return;
    }
    if (this.state.divertedToBlitter) this.divert(false);
    for (let lane = 0; lane < size; lane++) this.writeByte(this.scaled(offset + lane), value >> (8 * lane));
  }

  private writeByte(address: number, byte: number): void {
    const { graphics } = this.registers.state;
    const writeMode = this.mode & MODE.extendedWrites ? graphics[GRAPHICS.mode] & WRITE_MODE.mask : 0;
    if (writeMode !== WRITE_MODE.foregroundOnly && writeMode !== WRITE_MODE.bothColours) {
      this.store(address, byte);
      return;
    }
    const pixelSize = this.mode & MODE.wide ? 2 : 1;
    const unprotected = this.core.registers.state.sequencer.values[SEQUENCER.mapMask];
    const drawn = writeMode === WRITE_MODE.bothColours ? unprotected : unprotected & byte;
    for (let pixel = 0; pixel < 8; pixel++) {
      const bit = 0x80 >> pixel;
      if (!(drawn & bit)) continue;
      const colour = readColour(graphics, byte & bit ? BLIT_REGISTER.foreground : BLIT_REGISTER.background);
      for (let lane = 0; lane < pixelSize; lane++) {
        this.store(address + pixel * pixelSize + lane, colour >> (8 * lane));
      }
    }
  }

  private store(address: number, byte: number): void {
    const at = address & (this.video.length - 1);
    this.video[at] = byte;
    this.map.noteWrite(this.core.videoRam.start + at, 1);
  }
}
