/** The 128 KiB at 0xA0000. Where the registers leave bytes unchanged, the CPU gets memory instead of a device. */

import { Device, declareState } from "../../bus/device.ts";
import { type Area, KIB, PAGE_MASK } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { MemoryRegion } from "../../bus/memory-region.ts";
import type { AccessSize, MmioDevice } from "../../bus/registers.ts";
import { GRAPHICS, GRAPHICS_MISCELLANEOUS, GRAPHICS_MODE, MEMORY_MODE, SEQUENCER } from "./vga-bits.ts";
import { VgaPlanes } from "./vga-planes.ts";
import type { VgaRegisters } from "./vga-registers.ts";
import { TextMirror } from "./vga-text-mirror.ts";

export const VGA_WINDOW = { start: 0xa_0000, size: 128 * KIB } as const;
export const BANK_SIZE = 64 * KIB;
const TEXT_PLANES = 0b0011;
const ALL_PLANES = 0b1111;

/** What the memory map field selects, as parts of the window. */
const RANGES: readonly Area[] = [
  { start: 0, size: VGA_WINDOW.size },
  { start: 0, size: BANK_SIZE },
  { start: 64 * KIB, size: 32 * KIB },
  { start: 96 * KIB, size: 32 * KIB },
];
const BANKED_RANGE = RANGES[1];

/** How an adapter's own registers change the window. */
export type WindowMode =
  /** As on a VGA, with `bank` added to addresses in the 64 KiB range. */
  | { readonly type: "vga"; readonly bank: number }
  /** The first 64 KiB are the bytes of video RAM from `bank` on, whatever the VGA's registers say. */
  | { readonly type: "packed"; readonly bank: number }
  /** The adapter takes every access itself, a byte at a time if it is `byteWide`. Offsets count from 0xA0000. */
  | { readonly type: "device"; readonly device: MmioDevice };

const PLAIN_VGA: WindowMode = { type: "vga", bank: 0 };

/** It has no state of its own, and is a device so as to hear of a restore. */
const STATE = declareState("vga-window", 1, {});

export class VgaWindow extends Device<typeof STATE> implements MmioDevice {
  readonly planes: VgaPlanes;
  readonly text: TextMirror;
  private readonly direct: MemoryRegion;
  private readonly bytes: Uint8Array;
  private mode = PLAIN_VGA;
  private range = RANGES[0];

  constructor(
    private readonly map: MemoryMap,
    private readonly videoRam: Area,
    private readonly registers: VgaRegisters,
    private readonly currentMode: () => WindowMode | undefined,
  ) {
    super(STATE);
    this.bytes = map.memory.slice(videoRam);
    map.addDevice("vga-window", VGA_WINDOW.size, this).moveTo(VGA_WINDOW.start);
    this.direct = map.addRam("vga-bank", { start: videoRam.start, size: BANK_SIZE });
    this.planes = new VgaPlanes(map, videoRam, registers);
    this.text = new TextMirror(map, videoRam);
  }

  /** Brings the mappings into step with the registers. It costs little when nothing has changed. */
  update(): void {
    const miscellaneous = this.registers.state.graphics.values[GRAPHICS.miscellaneous];
    const selected = RANGES[(miscellaneous >> GRAPHICS_MISCELLANEOUS.memoryMapShift) & 3];
    this.mode = this.currentMode() ?? PLAIN_VGA;
    this.range = this.mode.type === "packed" ? BANKED_RANGE : selected;
    this.text.moveTo(this.isPlainText() ? VGA_WINDOW.start + this.range.start : undefined);
    const bank = this.directBank();
    if (bank !== undefined) this.direct.showMemoryAt(this.videoRam.start + bank);
    this.direct.moveTo(bank === undefined ? undefined : VGA_WINDOW.start);
  }

  read(offset: number, size: AccessSize): number {
    const { mode } = this;
    if (mode.type === "device" && !mode.device.byteWide) return mode.device.read(offset, size);
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.readByte(offset + index) << (8 * index);
    return value >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    const { mode } = this;
    if (mode.type === "device" && !mode.device.byteWide) {
      mode.device.write(offset, value, size);
      return;
    }
    for (let index = 0; index < size; index++) this.writeByte(offset + index, (value >>> (8 * index)) & 0xff);
  }

  override reset(): void {
    this.planes.reset();
    this.update();
  }

  override restored(): void {
    this.update();
    this.text.loadSaved();
  }

  private readByte(offset: number): number {
    const { mode } = this;
    if (mode.type === "device") return mode.device.read(offset, 1) & 0xff;
    const address = this.addressOf(offset, mode.bank);
    if (address === undefined) return 0xff;
    return mode.type === "vga" ? this.planes.read(address) : this.bytes[address % this.bytes.length];
  }

  private writeByte(offset: number, byte: number): void {
    const { mode } = this;
    if (mode.type === "device") {
      mode.device.write(offset, byte, 1);
      return;
    }
    const address = this.addressOf(offset, mode.bank);
    if (address === undefined) return;
    if (mode.type === "vga") {
      this.planes.write(address, byte);
      return;
    }
    this.bytes[address % this.bytes.length] = byte;
    this.map.noteWrite(this.videoRam.start + (address % this.bytes.length), 1);
  }

  private addressOf(offset: number, bank: number): number | undefined {
    const address = offset - this.range.start;
    if (address < 0 || address >= this.range.size) return undefined;
    return this.range === BANKED_RANGE ? address + bank : address;
  }

  private isPlainText(): boolean {
    if (this.mode.type !== "vga" || this.range.start === 0) return false;
    const sequencer = this.registers.state.sequencer.values;
    const graphics = this.registers.state.graphics.values;
    const writesPairs =
      (sequencer[SEQUENCER.memoryMode] & (MEMORY_MODE.chain4 | MEMORY_MODE.sequential)) === 0 &&
      (sequencer[SEQUENCER.mapMask] & ALL_PLANES) === TEXT_PLANES;
    const readsPairs =
      (graphics[GRAPHICS.mode] & GRAPHICS_MODE.oddEven) !== 0 && (graphics[GRAPHICS.readMap] & 2) === 0;
    return writesPairs && readsPairs && this.planes.isTransparent;
  }

  /** Where in video RAM the first 64 KiB are, if they are plain memory. */
  private directBank(): number | undefined {
    const { mode } = this;
    if (mode.type === "device" || (mode.type === "vga" && !this.isPlainChain4())) return undefined;
    const bank = this.range === BANKED_RANGE ? mode.bank : 0;
    return (bank & PAGE_MASK) === 0 && bank + BANK_SIZE <= this.videoRam.size ? bank : undefined;
  }

  private isPlainChain4(): boolean {
    const sequencer = this.registers.state.sequencer.values;
    const isChained = (sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) !== 0;
    const hasAllPlanes = (sequencer[SEQUENCER.mapMask] & ALL_PLANES) === ALL_PLANES;
    return isChained && hasAllPlanes && this.range.start === 0 && this.planes.isTransparent;
  }
}
