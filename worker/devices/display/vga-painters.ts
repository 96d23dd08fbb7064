/** The serialisers: each turns a line of cells into pixel values, one byte each, for the palette to colour. */

import {
  ATTRIBUTE,
  ATTRIBUTE_MODE,
  CLOCKING,
  CRTC,
  CRTC_MODE,
  GRAPHICS,
  GRAPHICS_MISCELLANEOUS,
  GRAPHICS_MODE,
  SEQUENCER,
  type VgaSettings,
} from "./vga-bits.ts";
import { PLANE_MASKS } from "./vga-planes.ts";
import type { Raster, ScanLine } from "./vga-raster.ts";

export interface Painter {
  /** What each cell gives. */
  readonly pixelsPerCell: number;
  /** How many of the screen's pixels each of those covers. */
  readonly pixelWidth: number;
  /** Pixels that panning takes off the left. */
  readonly panning: number;
  /** Whether pixel values go straight to the DAC, rather than through the attribute palette. */
  readonly has256Colours: boolean;
  /** Whether something that blinks has been painted. */
  readonly blinks: boolean;
  /** Paints one cell more than the raster has columns, for panning to bring in. */
  paint(line: ScanLine, target: DataView): void;
}

export interface Scene {
  readonly cells: Int32Array;
  readonly settings: VgaSettings;
  readonly raster: Raster;
}

/** Four bits as four bytes of all ones or zeros, the highest bit in the first. */
export const SPREAD_BITS = PLANE_MASKS.map((_, bits) =>
  [3, 2, 1, 0].reduce((bytes, bit, place) => ((bits >> bit) & 1 ? bytes | (0xff << (8 * place)) : bytes), 0),
);

export function isTextMode({ graphics }: VgaSettings): boolean {
  return (graphics[GRAPHICS.miscellaneous] & GRAPHICS_MISCELLANEOUS.graphics) === 0;
}

export function dotWidthOf({ sequencer }: VgaSettings): number {
  return sequencer[SEQUENCER.clocking] & CLOCKING.halfRate ? 2 : 1;
}

export function stopsPanningAtSplit({ attribute }: VgaSettings): boolean {
  return (attribute[ATTRIBUTE.mode] & ATTRIBUTE_MODE.splitStopsPanning) !== 0;
}

/** Four pixels from the low four bits of each plane. */
function planarPixels(cell: number): number {
  return (
    (SPREAD_BITS[cell & 0xf] & 0x0101_0101) |
    (SPREAD_BITS[(cell >> 8) & 0xf] & 0x0202_0202) |
    (SPREAD_BITS[(cell >> 16) & 0xf] & 0x0404_0404) |
    (SPREAD_BITS[(cell >> 24) & 0xf] & 0x0808_0808)
  );
}

/** A byte of two-bit pixels as four bytes. */
function spreadPairs(byte: number): number {
  return ((byte >> 6) & 3) | (((byte >> 4) & 3) << 8) | (((byte >> 2) & 3) << 16) | ((byte & 3) << 24);
}

/** Four of the CGA's pixels, from planes 0 and 2. */
function interleavedPixels(cell: number): number {
  return spreadPairs(cell) | (spreadPairs(cell >> 16) << 2);
}

export class GraphicsPainter implements Painter {
  readonly pixelsPerCell: number;
  readonly pixelWidth: number;
  readonly panning: number;
  readonly has256Colours: boolean;
  readonly blinks = false;
  private readonly isInterleaved: boolean;
  /** The CGA and the Hercules card keep alternate lines in banks: these address bits come from the row scan. */
  private readonly bankBits: number;
  private readonly bankShift: number;

  constructor(private readonly scene: Scene) {
    const { graphics, attribute, crtc } = scene.settings;
    this.has256Colours = (graphics[GRAPHICS.mode] & GRAPHICS_MODE.colours256) !== 0;
    this.isInterleaved = (graphics[GRAPHICS.mode] & GRAPHICS_MODE.interleaved) !== 0;
    const dotsPerPixel = this.has256Colours ? 2 : 1;
    this.pixelsPerCell = 8 / dotsPerPixel;
    this.pixelWidth = dotsPerPixel * dotWidthOf(scene.settings);
    this.panning = Math.floor((attribute[ATTRIBUTE.panning] & 7) / dotsPerPixel);
    this.bankShift = crtc[CRTC.mode] & CRTC_MODE.byteMode ? 13 : 12;
    this.bankBits = (~crtc[CRTC.mode] & (CRTC_MODE.address13 | CRTC_MODE.address14)) << this.bankShift;
  }

  paint({ address, rowScan }: ScanLine, target: DataView): void {
    const { cells, raster } = this.scene;
    const mask = raster.addressMask & (cells.length - 1) & ~this.bankBits;
    const bank = (rowScan << this.bankShift) & this.bankBits;
    for (let column = 0; column <= raster.columns; column++) {
      const cell = cells[((address + column) & mask) | bank];
      if (this.has256Colours) {
        target.setInt32(4 * column, cell, true);
      } else if (this.isInterleaved) {
        target.setInt32(8 * column, interleavedPixels(cell), true);
        target.setInt32(8 * column + 4, interleavedPixels(cell >> 8), true);
      } else {
        target.setInt32(8 * column, planarPixels(cell >> 4), true);
        target.setInt32(8 * column + 4, planarPixels(cell), true);
      }
    }
  }
}
