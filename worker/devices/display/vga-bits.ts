/** The VGA's indexed registers and their bits, by the names in IBM's VGA Technical Reference. */

export const SEQUENCER = { reset: 0, clocking: 1, mapMask: 2, characterMap: 3, memoryMode: 4 } as const;
export const CLOCKING = { eightDots: 0x01, halfRate: 0x08, screenOff: 0x20 } as const;
export const MEMORY_MODE = { sequential: 0x04, chain4: 0x08 } as const;

export const GRAPHICS = {
  setReset: 0,
  enableSetReset: 1,
  colourCompare: 2,
  dataRotate: 3,
  readMap: 4,
  mode: 5,
  miscellaneous: 6,
  colourDontCare: 7,
  bitMask: 8,
} as const;
export const GRAPHICS_MODE = {
  writeMode: 0x03,
  readCompare: 0x08,
  oddEven: 0x10,
  interleaved: 0x20,
  colours256: 0x40,
} as const;
export const GRAPHICS_MISCELLANEOUS = { graphics: 0x01, memoryMapShift: 2 } as const;

export const CRTC = {
  horizontalTotal: 0x00,
  horizontalDisplayEnd: 0x01,
  verticalTotal: 0x06,
  overflow: 0x07,
  presetRowScan: 0x08,
  maximumScanLine: 0x09,
  cursorStart: 0x0a,
  cursorEnd: 0x0b,
  startHigh: 0x0c,
  startLow: 0x0d,
  cursorHigh: 0x0e,
  cursorLow: 0x0f,
  verticalRetraceStart: 0x10,
  verticalRetraceEnd: 0x11,
  verticalDisplayEnd: 0x12,
  offset: 0x13,
  underline: 0x14,
  mode: 0x17,
  lineCompare: 0x18,
} as const;
/** The field of several CRTC registers that holds a line of a character row. */
export const ROW_SCAN = 0x1f;
export const MAXIMUM_SCAN_LINE = { lineCompare9: 0x40, doubleScan: 0x80 } as const;
export const CURSOR_OFF = 0x20;
export const CRTC_MODE = { address13: 0x01, address14: 0x02, halfLineRate: 0x04, byteMode: 0x40 } as const;

export const ATTRIBUTE = { mode: 0x10, planeEnable: 0x12, panning: 0x13, colourSelect: 0x14 } as const;
export const ATTRIBUTE_MODE = {
  monochrome: 0x02,
  lineGraphics: 0x04,
  blink: 0x08,
  splitStopsPanning: 0x20,
  selectBits54: 0x80,
} as const;

/** The register files, by index. */
export interface VgaSettings {
  readonly misc: number;
  readonly sequencer: Uint8Array;
  readonly graphics: Uint8Array;
  readonly crtc: Uint8Array;
  readonly attribute: Uint8Array;
}

/** The bits of the overflow register that hold bits 8 and 9 of a count of lines. */
const OVERFLOW_BITS = {
  verticalTotal: [0, 5],
  verticalDisplayEnd: [1, 6],
  verticalRetraceStart: [2, 7],
} as const;
export const OVERFLOW_LINE_COMPARE = 0x10;

/** One of the ten-bit vertical counts. */
export function verticalCount(crtc: Uint8Array, name: keyof typeof OVERFLOW_BITS): number {
  const [bit8, bit9] = OVERFLOW_BITS[name].map((bit) => (crtc[CRTC.overflow] >> bit) & 1);
  return crtc[CRTC[name]] | (bit8 << 8) | (bit9 << 9);
}

/** The last line above the split. */
export function lineCompare(crtc: Uint8Array): number {
  const bit8 = crtc[CRTC.overflow] & OVERFLOW_LINE_COMPARE ? 0x100 : 0;
  const bit9 = crtc[CRTC.maximumScanLine] & MAXIMUM_SCAN_LINE.lineCompare9 ? 0x200 : 0;
  return crtc[CRTC.lineCompare] | bit8 | bit9;
}
