import { BYTES_PER_PIXEL, type Frame, type HardwareCursor, type PixelFormat } from "../bus/frame.ts";
import { PAGE_MASK, PAGE_SIZE } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import { drawFrame } from "./draw-frame.ts";

export type { Frame, PixelFormat };

export interface DisplayUpdate {
  /** `undefined` while the guest shows nothing. */
  readonly frame: Frame | undefined;
  /** The rows to draw again: from `top` up to, but without, `bottom`. */
  readonly top: number;
  readonly bottom: number;
}

export interface Screenshot {
  readonly width: number;
  readonly height: number;
  readonly rgba: Uint8Array;
}

type Rows = Omit<DisplayUpdate, "frame">;

const BLANK: Omit<Screenshot, "rgba"> = { width: 640, height: 480 };
const OPAQUE = 0xff;

/** The guest's screen. */
export class Display {
  private reported: Frame | undefined;

  constructor(
    private readonly map: MemoryMap,
    private readonly currentFrame: () => Frame | undefined,
  ) {}

  get frame(): Frame | undefined {
    return this.currentFrame();
  }

  /** What has changed since the last call, or `undefined` if nothing has. */
  takeUpdate(): DisplayUpdate | undefined {
    const { frame, reported } = this;
    this.reported = frame && copyOf(frame);
    if (!frame) return reported && { frame, top: 0, bottom: 0 };
    const size = (frame.height - 1) * frame.stride + frame.width * BYTES_PER_PIXEL[frame.format];
    const dirty = this.map.takeDirtyPages({ start: frame.start, size });
    if (!reported || !sameFrame(frame, reported)) return { frame, top: 0, bottom: frame.height };
    const cursors = sameCursor(frame.cursor, reported.cursor) ? [] : [frame.cursor, reported.cursor];
    const changes = [
      dirty && dirtyRows(frame, dirty),
      ...cursors.map((cursor) => cursor && cursorRows(cursor)),
    ];
    const rows = enclosingRows(changes, frame.height);
    if (rows) return { frame, ...rows };
    return frame.blinks === reported.blinks ? undefined : { frame, top: 0, bottom: 0 };
  }

  /** A guest that shows nothing gives a black picture. */
  screenshot(): Screenshot {
    const { frame } = this;
    const { width, height } = frame ?? BLANK;
    const rgba = new Uint8Array(4 * width * height);
    if (frame) drawFrame(this.map.memory.bytes, frame, rgba);
    else for (let alpha = 3; alpha < rgba.length; alpha += 4) rgba[alpha] = OPAQUE;
    return { width, height, rgba };
  }
}

/** An adapter may change its arrays in place. */
function copyOf(frame: Frame): Frame {
  const { palette, cursor } = frame;
  return {
    ...frame,
    palette: palette?.slice(),
    cursor: cursor && { ...cursor, pixels: cursor.pixels.slice() },
  };
}

function sameCursor(left: HardwareCursor | undefined, right: HardwareCursor | undefined): boolean {
  if (!left || !right) return left === right;
  const fields = ["x", "y", "width", "height"] as const;
  const samePlace = fields.every((field) => left[field] === right[field]);
  return samePlace && left.pixels.every((pixel, index) => pixel === right.pixels[index]);
}

function cursorRows({ y, height }: HardwareCursor): Rows {
  return { top: y, bottom: y + height };
}

function enclosingRows(changes: readonly (Rows | undefined)[], height: number): Rows | undefined {
  const ranges = changes.filter((rows) => rows !== undefined);
  const top = Math.max(0, Math.min(...ranges.map((rows) => rows.top)));
  const bottom = Math.min(height, Math.max(...ranges.map((rows) => rows.bottom)));
  return top < bottom ? { top, bottom } : undefined;
}

function sameFrame(left: Frame, right: Frame): boolean {
  const fields = ["width", "height", "format", "start", "stride"] as const;
  const samePalette = left.palette?.every((byte, index) => byte === right.palette?.[index]) ?? true;
  return samePalette && fields.every((field) => left[field] === right[field]);
}

function dirtyRows(frame: Frame, dirty: Uint8Array): Rows {
  // Rows that overlap in memory can't be told apart by page.
  if (frame.stride < frame.width * BYTES_PER_PIXEL[frame.format]) return { top: 0, bottom: frame.height };
  const skipped = frame.start & PAGE_MASK;
  const firstByte = dirty.findIndex(Boolean) * PAGE_SIZE - skipped;
  const endByte = (dirty.findLastIndex(Boolean) + 1) * PAGE_SIZE - skipped;
  return { top: Math.floor(firstByte / frame.stride), bottom: Math.ceil(endByte / frame.stride) };
}
