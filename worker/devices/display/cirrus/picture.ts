/** What the extended registers make of the picture: its place and size, its pixel format and the cursor. */

import type { HardwareCursor, PixelFormat } from "../../../bus/frame.ts";
import { KIB } from "../../../bus/layout.ts";
import type { Raster } from "../vga-raster.ts";
import { widenLevel } from "../vga-registers.ts";
import { CURSOR, EXTENDED_CRTC, EXTENDED_SEQUENCER, type ExtendedRegisters } from "./extended-registers.ts";

type Settings = ExtendedRegisters["state"];

/** CR1A. */
const INTERLACED = 0x01;
/** CR1B. */
const DISPLAY = { start16: 0x01, wholeMemory: 0x02, start17And18: 0x0c, pitch8: 0x10 } as const;
/** CR1D. */
const START_19 = 0x80;
const ALL_CELLS = 0xf_ffff;
/** SR7. */
const DEPTH = { mask: 0x0e, bits16DoubleClock: 0x02, bits24: 0x04, bits16: 0x06, bits32: 0x08 } as const;
const HIDDEN_DAC = { format: 0x0f, rgb565: 0x01 } as const;

/** Cursors are kept at the end of video memory. Each has two planes of one bit a pixel. */
const CURSOR_MEMORY = 16 * KIB;
const CURSOR_SLOT = 256;
const SMALL_CURSOR = { side: 32, slots: 0x3f, pitch: 4, secondPlane: 128 } as const;
const LARGE_CURSOR = { side: 64, slots: 0x3c, pitch: 16, secondPlane: 8 } as const;
const CURSOR_COLOUR = { background: 0, foreground: 15 } as const;
const TRANSPARENT = 0;
const INVERTING = 0x00ff_ffff;

export function extendRaster(standard: Raster, { crtc }: Settings): Raster {
  const display = crtc[EXTENDED_CRTC.display];
  const highStart =
    ((display & DISPLAY.start16) << 16) |
    ((display & DISPLAY.start17And18) << 15) |
    ((crtc[EXTENDED_CRTC.overlay] & START_19) << 12);
  const fields = crtc[EXTENDED_CRTC.miscellaneous] & INTERLACED ? 2 : 1;
  return {
    ...standard,
    lines: standard.lines * fields,
    lineCompare: (standard.lineCompare + 1) * fields - 1,
    start: standard.start | highStart,
    pitch: standard.pitch + (display & DISPLAY.pitch8 ? 2 * 0x100 : 0),
    addressMask: display & DISPLAY.wholeMemory ? ALL_CELLS : standard.addressMask,
  };
}

export function packedFormat({ sequencer, hiddenDac }: Settings): PixelFormat {
  switch (sequencer[EXTENDED_SEQUENCER.mode] & DEPTH.mask) {
    case DEPTH.bits16:
    case DEPTH.bits16DoubleClock:
      return (hiddenDac & HIDDEN_DAC.format) === HIDDEN_DAC.rgb565 ? "rgb565" : "rgb555";
    case DEPTH.bits24:
      return "rgb24";
    case DEPTH.bits32:
      return "xrgb32";
    default:
      return "indexed8";
  }
}

function hiddenColour({ hiddenColours }: Settings, index: number): number {
  const levels = hiddenColours.subarray(3 * index, 3 * index + 3);
  return levels.reduce((colour, level) => (colour << 8) | widenLevel(level), 0xff) >>> 0;
}

export function cursorOf(settings: Settings, video: Uint8Array): HardwareCursor | undefined {
  const attributes = settings.sequencer[EXTENDED_SEQUENCER.cursorAttributes];
  if (!(attributes & CURSOR.shown)) return undefined;
  const { side, slots, pitch, secondPlane } = attributes & CURSOR.large ? LARGE_CURSOR : SMALL_CURSOR;
  const slot = settings.sequencer[EXTENDED_SEQUENCER.cursorPattern] & slots;
  const start = video.length - CURSOR_MEMORY + slot * CURSOR_SLOT;
  const background = hiddenColour(settings, CURSOR_COLOUR.background);
  const colours = [TRANSPARENT, INVERTING, background, hiddenColour(settings, CURSOR_COLOUR.foreground)];
  const pixels = new Uint32Array(side * side);
  for (let y = 0; y < side; y++) {
    for (let x = 0; x < side; x++) {
      const at = start + y * pitch + (x >> 3);
      const shift = 7 - (x & 7);
      pixels[y * side + x] =
        colours[((video[at] >> shift) & 1) + 2 * ((video[at + secondPlane] >> shift) & 1)];
    }
  }
  return { x: settings.cursorX, y: settings.cursorY, width: side, height: side, pixels };
}
