/** Turns a frame into RGBA. The page does this on its own thread, and a screenshot does it in the machine's. */

import { viewOf } from "../bus/bytes.ts";
import type { Frame, HardwareCursor, PixelFormat } from "../bus/frame.ts";

/** Pixels are stored as little-endian words, 0xAABBGGRR. */
const OPAQUE = 0xff << 24;
const COLOURS = 256;

/** Fills `row` from the pixels at `at`. Each format has a loop of its own, which keeps them all fast. */
type RowConverter = (memory: Uint8Array, at: number, row: Int32Array, palette: Int32Array) => void;

function opaque(red: number, green: number, blue: number): number {
  return OPAQUE | (blue << 16) | (green << 8) | red;
}

const CONVERTERS: Record<PixelFormat, RowConverter> = {
  xrgb32(memory, at, row): void {
    const view = viewOf(memory);
    // Read as big-endian, the bytes of a pixel are in the order that is wanted.
    for (let x = 0; x < row.length; x++) row[x] = OPAQUE | (view.getInt32(at + 4 * x) >>> 8);
  },
  rgb24(memory, at, row): void {
    for (let x = 0, from = at; x < row.length; x++, from += 3) {
      row[x] = opaque(memory[from + 2], memory[from + 1], memory[from]);
    }
  },
  // As in QEMU's screendumps, this format fills its low bits from the high ones, and the next leaves them clear.
  rgb565(memory, at, row): void {
    for (let x = 0; x < row.length; x++) {
      const pixel = memory[at + 2 * x] | (memory[at + 2 * x + 1] << 8);
      const red = (pixel >> 8) & 0xf8;
      const green = (pixel >> 3) & 0xfc;
      const blue = (pixel << 3) & 0xf8;
      row[x] = opaque(red | (red >> 5), green | (green >> 6), blue | (blue >> 5));
    }
  },
  rgb555(memory, at, row): void {
    for (let x = 0; x < row.length; x++) {
      const pixel = memory[at + 2 * x] | (memory[at + 2 * x + 1] << 8);
      row[x] = opaque((pixel >> 7) & 0xf8, (pixel >> 2) & 0xf8, (pixel << 3) & 0xf8);
    }
  },
  indexed8(memory, at, row, palette): void {
    for (let x = 0; x < row.length; x++) row[x] = palette[memory[at + x]];
  },
};

function packPalette(palette: Uint8Array | undefined): Int32Array {
  const packed = new Int32Array(palette ? COLOURS : 0);
  return palette
    ? packed.map((_, at) => opaque(palette[3 * at], palette[3 * at + 1], palette[3 * at + 2]))
    : packed;
}

function underCursor(screen: number, cursor: number): number {
  const alpha = cursor >>> 24;
  const channel = (behind: number, own: number): number =>
    alpha === 0
      ? (behind ^ own) & 0xff
      : Math.min(0xff, (own & 0xff) + ((behind & 0xff) * (0xff - alpha)) / 0xff);
  return opaque(
    channel(screen, cursor >> 16),
    channel(screen >> 8, cursor >> 8),
    channel(screen >> 16, cursor),
  );
}

function drawCursorRow(cursor: HardwareCursor, y: number, row: Int32Array): void {
  if (y < cursor.y || y >= cursor.y + cursor.height) return;
  const first = (y - cursor.y) * cursor.width - cursor.x;
  const end = Math.min(row.length, cursor.x + cursor.width);
  for (let x = Math.max(0, cursor.x); x < end; x++) row[x] = underCursor(row[x], cursor.pixels[first + x]);
}

/** Converts rows of a frame into the same rows of `rgba`. `memory` is all of the machine's shared memory. */
export function drawFrame(
  memory: Uint8Array,
  frame: Frame,
  rgba: Uint8Array | Uint8ClampedArray,
  top = 0,
  bottom = frame.height,
): void {
  const convert = CONVERTERS[frame.format];
  const palette = packPalette(frame.palette);
  const pixels = new Int32Array(rgba.buffer, rgba.byteOffset, rgba.length / 4);
  for (let y = top; y < bottom; y++) {
    const row = pixels.subarray(y * frame.width, (y + 1) * frame.width);
    convert(memory, frame.start + y * frame.stride, row, palette);
    if (frame.cursor) drawCursorRow(frame.cursor, y, row);
  }
}
