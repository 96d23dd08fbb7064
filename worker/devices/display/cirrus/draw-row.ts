/**
 * Draws one row of a blit. Both memories are a power of two long and every address wraps, as on the chip's
 * own address lines, so no register values reach anything else.
 */

import { type Blit, PATTERN_SIDE } from "./blit.ts";
import { copySource } from "./raster-operations.ts";

/** Where a row goes, and where its source is. */
export interface Row {
  readonly video: Uint8Array;
  readonly to: number;
  readonly source: Uint8Array;
  readonly from: number;
}

export function drawRow(blit: Blit, row: Row): void {
  if (blit.kind === "solid") fill(blit, row);
  else if (blit.kind === "pattern") tile(blit, row);
  else if (blit.kind !== "copy") expand(blit, row);
  else if (blit.colourKey !== undefined) copyKeyed(blit, row);
  else if (!copyAtOnce(blit, row)) copy(blit, row);
}

function paint({ operation, pixelSize }: Blit, video: Uint8Array, address: number, colour: number): void {
  for (let lane = 0; lane < pixelSize; lane++) {
    const at = (address + lane) & (video.length - 1);
    video[at] = operation(colour >> (8 * lane), video[at]);
  }
}

function readPixel(memory: Uint8Array, address: number, size: number): number {
  let pixel = 0;
  for (let lane = 0; lane < size; lane++)
    pixel |= memory[(address + lane) & (memory.length - 1)] << (8 * lane);
  return pixel;
}

function fill(blit: Blit, { video, to }: Row): void {
  const { pixelSize, foreground = 0 } = blit;
  const length = Math.ceil(blit.width / pixelSize) * pixelSize;
  if (blit.operation === copySource && to + length <= video.length) {
    paint(blit, video, to, foreground);
    for (let done = pixelSize; done < length; done *= 2) {
      video.copyWithin(to + done, to, to + Math.min(done, length - done));
    }
  } else {
    for (let x = 0; x < length; x += pixelSize) paint(blit, video, to + x, foreground);
  }
}

function tile(blit: Blit, { video, to, source, from }: Row): void {
  const { pixelSize, leftClip, width } = blit;
  for (let x = leftClip, column = Math.floor(x / pixelSize); x < width; x += pixelSize, column++) {
    paint(blit, video, to + x, readPixel(source, from + (column % PATTERN_SIDE) * pixelSize, pixelSize));
  }
}

function expand(blit: Blit, { video, to, source, from }: Row): void {
  const { pixelSize, leftClip, width, foreground, background } = blit;
  const repeats = blit.kind === "expanded-pattern";
  for (let x = leftClip, column = Math.floor(x / pixelSize); x < width; x += pixelSize, column++) {
    const bits = source[(repeats ? from : from + (column >> 3)) & (source.length - 1)];
    const colour = bits & (0x80 >> (column & 7)) ? foreground : background;
    if (colour !== undefined) paint(blit, video, to + x, colour);
  }
}

/** Declines unless moving the row as a block gives what moving it byte by byte would. */
function copyAtOnce({ operation, width, direction }: Blit, { video, to, source, from }: Row): boolean {
  if (operation !== copySource || source !== video) return false;
  const lead = (to - from) * direction;
  if (lead > 0 && lead < width) return false;
  const toLowest = direction > 0 ? 0 : width - 1;
  if (Math.min(to, from) < toLowest || Math.max(to, from) - toLowest + width > video.length) return false;
  video.copyWithin(to - toLowest, from - toLowest, from - toLowest + width);
  return true;
}

function copy({ operation, width, direction }: Blit, { video, to, source, from }: Row): void {
  for (let x = 0; x < width; x++) {
    const at = (to + x * direction) & (video.length - 1);
    video[at] = operation(source[(from + x * direction) & (source.length - 1)], video[at]);
  }
}

function copyKeyed(blit: Blit, { video, to, source, from }: Row): void {
  const { operation, width, direction, pixelSize, colourKey } = blit;
  const pixelMask = (1 << (8 * pixelSize)) - 1;
  for (let x = 0; x < width; x += pixelSize) {
    const offset = direction > 0 ? x : 1 - pixelSize - x;
    const colour = readPixel(source, from + offset, pixelSize);
    const result = operation(colour, readPixel(video, to + offset, pixelSize));
    if ((result & pixelMask) !== colourKey) paint(blit, video, to + offset, colour);
  }
}
