/** The SVGA II's hardware cursor. It has one shape, whatever id the guest gives. */

import { byteString, Device, declareState, flag, u32, u8 } from "../../../bus/device.ts";
import type { HardwareCursor } from "../../../bus/frame.ts";
import { type Command, wordsPerRow } from "./commands.ts";

const LARGEST_SIDE = 128;
const OPAQUE = 0xff00_0000;
const WHITE = 0xff_ffff;
/** A mask has one bit to a pixel, or as many as the screen. */
const MASK_DEPTHS = new Set([1, 24, 32]);

const STATE = declareState("vmware-cursor", 1, {
  id: u32(),
  visible: flag(),
  /** Of the hot spot, as signed numbers. */
  x: u32(),
  y: u32(),
  hotX: u32(),
  hotY: u32(),
  width: u8(),
  height: u8(),
  /** The words of `HardwareCursor.pixels`. */
  pixels: byteString(),
});

/** Reads a mask's pixels as colours. Its bits go from the highest of each byte down. */
function maskReader(words: Uint32Array, width: number, depth: number): (x: number, y: number) => number {
  const bytes = new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
  const stride = 4 * wordsPerRow(width, depth);
  return (x, y) => {
    const at = y * stride + ((x * depth) >> 3);
    if (depth === 1) return bytes[at] & (0x80 >> (x & 7)) ? WHITE : 0;
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16);
  };
}

export class SvgaCursor extends Device<typeof STATE> {
  private pixels: Uint32Array = new Uint32Array();

  constructor() {
    super(STATE);
  }

  override reset(): void {
    super.reset();
    this.restored();
  }

  override restored(): void {
    const { width, height, pixels } = this.state;
    if (pixels.length !== 4 * width * height)
      throw new RangeError("the cursor's size contradicts its pixels");
    this.pixels = new Uint32Array(Uint8Array.from(pixels).buffer);
  }

  overlay(): HardwareCursor | undefined {
    const { visible, x, y, hotX, hotY, width, height } = this.state;
    if (!visible || this.pixels.length === 0) return undefined;
    return { x: (x - hotX) | 0, y: (y - hotY) | 0, width, height, pixels: this.pixels };
  }

  /** The screen is ANDed with one mask and XORed with the other. */
  defineFromMasks({ parameters, data }: Command): void {
    const [, , , width, height, andDepth, xorDepth] = parameters;
    if (!MASK_DEPTHS.has(andDepth) || !MASK_DEPTHS.has(xorDepth)) return;
    const and = maskReader(data, width, andDepth);
    const xor = maskReader(data.subarray(height * wordsPerRow(width, andDepth)), width, xorDepth);
    this.define(parameters, (x, y) => (and(x, y) === 0 ? OPAQUE : 0) | xor(x, y));
  }

  defineWithAlpha({ parameters, data }: Command): void {
    const [, , , width] = parameters;
    this.define(parameters, (x, y) => {
      const pixel = data[y * width + x];
      return pixel & OPAQUE ? pixel : 0;
    });
  }

  private define(parameters: readonly number[], pixelAt: (x: number, y: number) => number): void {
    const [, hotX, hotY, width, height] = parameters;
    if (Math.max(width, height) > LARGEST_SIDE) return;
    this.pixels = Uint32Array.from({ length: width * height }, (_, index) =>
      pixelAt(index % width, Math.floor(index / width)),
    );
    Object.assign(this.state, { hotX, hotY, width, height, pixels: new Uint8Array(this.pixels.buffer) });
  }
}
