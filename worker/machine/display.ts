import type { Frame, PixelFormat } from "../bus/frame.ts";
import { PAGE_MASK, PAGE_SIZE } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";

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

/** Each gives the pixel at `at` as 0xRRGGBB. */
type PixelReader = (memory: Uint8Array, at: number, palette: Uint8Array) => number;

const rgb24: PixelReader = (memory, at) => memory[at] | (memory[at + 1] << 8) | (memory[at + 2] << 16);

const FORMATS: Record<PixelFormat, { readonly bytes: number; readonly read: PixelReader }> = {
  xrgb32: { bytes: 4, read: rgb24 },
  rgb24: { bytes: 3, read: rgb24 },
  rgb565: {
    bytes: 2,
    read(memory, at): number {
      const pixel = memory[at] | (memory[at + 1] << 8);
      return ((pixel & 0xf800) << 8) | ((pixel & 0x07e0) << 5) | ((pixel & 0x001f) << 3);
    },
  },
  rgb555: {
    bytes: 2,
    read(memory, at): number {
      const pixel = memory[at] | (memory[at + 1] << 8);
      return ((pixel & 0x7c00) << 9) | ((pixel & 0x03e0) << 6) | ((pixel & 0x001f) << 3);
    },
  },
  indexed8: {
    bytes: 1,
    read(memory, at, palette): number {
      const entry = 3 * memory[at];
      return (palette[entry] << 16) | (palette[entry + 1] << 8) | palette[entry + 2];
    },
  },
};

const NO_PALETTE = new Uint8Array(0);
const BLANK: Omit<Screenshot, "rgba"> = { width: 640, height: 480 };
const OPAQUE = 0xff;

/** Converts rows of a frame into the same rows of `rgba`. `memory` is all of the machine's shared memory. */
export function drawFrame(
  memory: Uint8Array,
  frame: Frame,
  rgba: Uint8Array | Uint8ClampedArray,
  top = 0,
  bottom = frame.height,
): void {
  const { bytes, read } = FORMATS[frame.format];
  const palette = frame.palette ?? NO_PALETTE;
  const target = new DataView(rgba.buffer, rgba.byteOffset, rgba.length);
  for (let y = top; y < bottom; y++) {
    const row = frame.start + y * frame.stride;
    for (let x = 0; x < frame.width; x++) {
      target.setUint32(4 * (y * frame.width + x), (read(memory, row + x * bytes, palette) << 8) | OPAQUE);
    }
  }
}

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
    this.reported = frame && { ...frame, palette: frame.palette?.slice() };
    if (!frame) return reported && { frame, top: 0, bottom: 0 };
    const size = (frame.height - 1) * frame.stride + frame.width * FORMATS[frame.format].bytes;
    const dirty = this.map.takeDirtyPages({ start: frame.start, size });
    if (!reported || !sameFrame(frame, reported)) return { frame, top: 0, bottom: frame.height };
    return dirty && { frame, ...dirtyRows(frame, dirty) };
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

function sameFrame(left: Frame, right: Frame): boolean {
  const fields = ["width", "height", "format", "start", "stride"] as const;
  const samePalette = left.palette?.every((byte, index) => byte === right.palette?.[index]) ?? true;
  return samePalette && fields.every((field) => left[field] === right[field]);
}

function dirtyRows(frame: Frame, dirty: Uint8Array): { top: number; bottom: number } {
  // Rows that overlap in memory can't be told apart by page.
  if (frame.stride < frame.width * FORMATS[frame.format].bytes) return { top: 0, bottom: frame.height };
  const skipped = frame.start & PAGE_MASK;
  const firstByte = dirty.findIndex(Boolean) * PAGE_SIZE - skipped;
  const endByte = (dirty.findLastIndex(Boolean) + 1) * PAGE_SIZE - skipped;
  return {
    top: Math.max(0, Math.floor(firstByte / frame.stride)),
    bottom: Math.min(frame.height, Math.ceil(endByte / frame.stride)),
  };
}
