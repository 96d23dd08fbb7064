/** The CRT controller: the size of the picture, and which cells make each of its lines. */

import { CRTC, CRTC_MODE, lineCompare, MAXIMUM_SCAN_LINE, ROW_SCAN, verticalCount } from "./vga-bits.ts";

/** What adapters have more bits for than the VGA has. Addresses count cells, of four bytes of video RAM. */
export interface Raster {
  /** Character clocks in a line: eight or nine dots each. */
  readonly columns: number;
  readonly lines: number;
  readonly start: number;
  /** From one row to the next. */
  readonly pitch: number;
  /** Addresses wrap under this mask. */
  readonly addressMask: number;
  /** The last line before the picture starts again from address 0. */
  readonly lineCompare: number;
  /** Lines in a row of characters or pixels, before double scan. */
  readonly rowHeight: number;
  readonly doubleScan: boolean;
}

export function rasterOf(crtc: Uint8Array): Raster {
  const lineScale = crtc[CRTC.mode] & CRTC_MODE.halfLineRate ? 2 : 1;
  return {
    columns: crtc[CRTC.horizontalDisplayEnd] + 1,
    lines: (verticalCount(crtc, "verticalDisplayEnd") + 1) * lineScale,
    start: (crtc[CRTC.startHigh] << 8) | crtc[CRTC.startLow],
    pitch: 2 * crtc[CRTC.offset],
    addressMask: 0xffff,
    lineCompare: (lineCompare(crtc) + 1) * lineScale - 1,
    rowHeight: (crtc[CRTC.maximumScanLine] & ROW_SCAN) + 1,
    doubleScan: (crtc[CRTC.maximumScanLine] & MAXIMUM_SCAN_LINE.doubleScan) !== 0,
  };
}

export interface ScanLine {
  /** Of its first cell. */
  readonly address: number;
  /** Which line of its row it is. */
  readonly rowScan: number;
  readonly isBelowSplit: boolean;
}

export function scanLineAt(line: number, raster: Raster, crtc: Uint8Array): ScanLine {
  const isBelowSplit = line > raster.lineCompare;
  const preset = isBelowSplit ? 0 : crtc[CRTC.presetRowScan];
  const bytePanning = (preset >> 5) & 3;
  const sinceTop = isBelowSplit ? line - raster.lineCompare - 1 : line;
  const scanned = (raster.doubleScan ? sinceTop >> 1 : sinceTop) + (preset & ROW_SCAN);
  const top = isBelowSplit ? 0 : raster.start + bytePanning;
  const address = top + Math.floor(scanned / raster.rowHeight) * raster.pitch;
  return { address, rowScan: scanned % raster.rowHeight, isBelowSplit };
}
