/**
 * The graphics controller: how the CPU's bytes reach the four planes. Video RAM holds the planes interleaved,
 * so the four bytes at one address, a *cell*, are a 32-bit word. Chain-4 and odd/even addresses are packed into
 * consecutive cells, as on later adapters, which makes chain-4 memory the same as the linear framebuffer.
 */

import { Device, declareState, u32 } from "../../bus/device.ts";
import type { Area } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import { GRAPHICS, GRAPHICS_MODE, MEMORY_MODE, SEQUENCER } from "./vga-bits.ts";
import type { VgaRegisters } from "./vga-registers.ts";

export const CELL_SIZE = 4;
const EVERY_PLANE = 0x0101_0101;
const EVEN_PLANES = 0b0101;
const FUNCTION = { shift: 3, and: 1, or: 2, xor: 3 } as const;

/** For each set of planes, a cell with all bits set in those. */
export const PLANE_MASKS = Int32Array.from({ length: 16 }, (_, planes) =>
  [0, 1, 2, 3].reduce((mask, plane) => ((planes >> plane) & 1 ? mask | (0xff << (8 * plane)) : mask), 0),
);

const STATE = declareState("vga-planes", 1, { latches: u32() });

export function cellsOf(map: MemoryMap, videoRam: Area): Int32Array {
  return new Int32Array(map.memory.bytes.buffer, videoRam.start, videoRam.size / CELL_SIZE);
}

function combine(operation: number, data: number, latches: number): number {
  if (operation === FUNCTION.and) return data & latches;
  if (operation === FUNCTION.or) return data | latches;
  return operation === FUNCTION.xor ? data ^ latches : data;
}

/** Addresses count from the start of the window, and wrap at the end of video RAM. */
export class VgaPlanes extends Device<typeof STATE> {
  private readonly cells: Int32Array;

  constructor(
    private readonly map: MemoryMap,
    private readonly videoRam: Area,
    private readonly registers: VgaRegisters,
  ) {
    super(STATE);
    this.cells = cellsOf(map, videoRam);
  }

  /** Whether bytes pass unchanged in both directions. */
  get isTransparent(): boolean {
    const graphics = this.registers.state.graphics.values;
    const modes = graphics[GRAPHICS.mode] & (GRAPHICS_MODE.writeMode | GRAPHICS_MODE.readCompare);
    const changes = modes | graphics[GRAPHICS.dataRotate] | (graphics[GRAPHICS.enableSetReset] & 0xf);
    return changes === 0 && graphics[GRAPHICS.bitMask] === 0xff;
  }

  read(address: number): number {
    const graphics = this.registers.state.graphics.values;
    let plane = graphics[GRAPHICS.readMap] & 3;
    let cell = address;
    if (this.registers.state.sequencer.values[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) {
      plane = address & 3;
      cell = address >> 2;
    } else if (graphics[GRAPHICS.mode] & GRAPHICS_MODE.oddEven) {
      plane = (plane & 2) | (address & 1);
      cell = address >> 1;
    }
    const latches = this.cells[cell & (this.cells.length - 1)];
    this.state.latches = latches >>> 0;
    if (!(graphics[GRAPHICS.mode] & GRAPHICS_MODE.readCompare)) return (latches >> (8 * plane)) & 0xff;
    const wanted = PLANE_MASKS[graphics[GRAPHICS.colourCompare] & 0xf];
    const differing = (latches ^ wanted) & PLANE_MASKS[graphics[GRAPHICS.colourDontCare] & 0xf];
    return ~(differing | (differing >> 8) | (differing >> 16) | (differing >> 24)) & 0xff;
  }

  write(address: number, byte: number): void {
    const sequencer = this.registers.state.sequencer.values;
    let planes = sequencer[SEQUENCER.mapMask] & 0xf;
    let cell = address;
    if (sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) {
      planes &= 1 << (address & 3);
      cell = address >> 2;
    } else if (!(sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.sequential)) {
      planes &= EVEN_PLANES << (address & 1);
      cell = address >> 1;
    }
    cell &= this.cells.length - 1;
    const mask = PLANE_MASKS[planes];
    this.cells[cell] = (this.cells[cell] & ~mask) | (this.dataFor(byte) & mask);
    this.map.noteWrite(this.videoRam.start + CELL_SIZE * cell, CELL_SIZE);
  }

  /** What the write mode makes of the CPU's byte, for all four planes. */
  private dataFor(byte: number): number {
    const graphics = this.registers.state.graphics.values;
    const latches = this.state.latches | 0;
    const writeMode = graphics[GRAPHICS.mode] & GRAPHICS_MODE.writeMode;
    if (writeMode === 1) return latches;
    const rotated = (((byte << 8) | byte) >> (graphics[GRAPHICS.dataRotate] & 7)) & 0xff;
    let data = PLANE_MASKS[(writeMode === 2 ? byte : graphics[GRAPHICS.setReset]) & 0xf];
    if (writeMode === 0) {
      const forced = PLANE_MASKS[graphics[GRAPHICS.enableSetReset] & 0xf];
      data = (data & forced) | (Math.imul(rotated, EVERY_PLANE) & ~forced);
    }
    const bits = Math.imul(graphics[GRAPHICS.bitMask] & (writeMode === 3 ? rotated : 0xff), EVERY_PLANE);
    const operation = (graphics[GRAPHICS.dataRotate] >> FUNCTION.shift) & 3;
    return (combine(operation, data, latches) & bits) | (latches & ~bits);
  }
}
