/** What every display adapter is to its board. */

import type { Resettable } from "../../bus/device.ts";
import { BYTES_PER_PIXEL, type Frame } from "../../bus/frame.ts";
import { type Area, MIB } from "../../bus/layout.ts";
import type { PciFunction } from "../../bus/pci/function.ts";

export const DEFAULT_VIDEO_RAM_SIZE = 16 * MIB;

export interface DisplayAdapter extends Resettable {
  /** Absent if the adapter is not a PCI card. */
  readonly pci?: PciFunction;
  /** What a snapshot holds besides the devices' state. The framebuffer is called `video-ram`. */
  readonly memories: Readonly<Record<string, Area>>;
  /**
   * What the monitor shows, or `undefined` while it is dark. It is asked for up to 60 times a second. Changes
   * are found by comparing frames, palettes and cursors included, and from the pages that were written, so an
   * adapter that draws into memory itself calls `MemoryMap.noteWrite`.
   */
  frame(): Frame | undefined;
}

/** Larger pictures than this are more than browsers give a canvas. */
const LARGEST = { side: 16_384, pixels: 2 ** 25 } as const;

/** Cuts off the rows that don't lie wholly in `memory`. Gives `undefined` if that leaves no picture. */
export function clipFrame(frame: Frame, memory: Area): Frame | undefined {
  const width = Math.min(frame.width, LARGEST.side);
  const room = memory.start + memory.size - frame.start - width * BYTES_PER_PIXEL[frame.format];
  if (width <= 0 || frame.start < memory.start || frame.stride < 0 || room < 0) return undefined;
  const rows = frame.stride === 0 ? Infinity : Math.floor(room / frame.stride) + 1;
  const height = Math.min(frame.height, rows, LARGEST.side, Math.floor(LARGEST.pixels / width));
  return height > 0 ? { ...frame, width, height } : undefined;
}
