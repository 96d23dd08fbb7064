/** Fills and copies on a 32-bit screen, clipped to it. Each returns how many pixels it wrote. */

import { BYTES_PER_PIXEL, type Frame } from "../../../bus/frame.ts";
import type { MemoryMap } from "../../../bus/memory-map.ts";

const PIXEL_SIZE = BYTES_PER_PIXEL.xrgb32;

type Screen = Pick<Frame, "start" | "stride" | "width" | "height">;

function addressOf(screen: Screen, x: number, y: number): number {
  return screen.start + y * screen.stride + x * PIXEL_SIZE;
}

function noteRows(map: MemoryMap, screen: Screen, top: number, rows: number): void {
  map.noteWrite(addressOf(screen, 0, top), (rows - 1) * screen.stride + screen.width * PIXEL_SIZE);
}

export function fillRectangle(map: MemoryMap, screen: Screen, parameters: readonly number[]): number {
  const [colour, x, y, width, height] = parameters;
  const columns = Math.min(width, screen.width - x);
  const rows = Math.min(height, screen.height - y);
  if (columns <= 0 || rows <= 0) return 0;
  for (let row = 0; row < rows; row++) {
    const first = addressOf(screen, x, y + row) / PIXEL_SIZE;
    map.memory.words.fill(colour, first, first + columns);
  }
  noteRows(map, screen, y, rows);
  return columns * rows;
}

export function copyRectangle(map: MemoryMap, screen: Screen, parameters: readonly number[]): number {
  const [fromX, fromY, toX, toY, width, height] = parameters;
  const columns = Math.min(width, screen.width - Math.max(fromX, toX));
  const rows = Math.min(height, screen.height - Math.max(fromY, toY));
  if (columns <= 0 || rows <= 0) return 0;
  for (let step = 0; step < rows; step++) {
    // The two may overlap, so each row is read before it is overwritten.
    const row = toY > fromY ? rows - 1 - step : step;
    const source = addressOf(screen, fromX, fromY + row);
    map.memory.bytes.copyWithin(addressOf(screen, toX, toY + row), source, source + columns * PIXEL_SIZE);
  }
  noteRows(map, screen, toY, rows);
  return columns * rows;
}
