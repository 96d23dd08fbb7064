/** What the BitBLT registers ask for (CL-GD5446 Technical Reference Manual, "BitBLT Engine"). */

import { readLittleEndian } from "../../../bus/registers.ts";
import { type RasterOperation, rasterOperation } from "./raster-operations.ts";

/** Indices in the graphics controller. A colour's other bytes are at 0x10, 0x12 and 0x14 past its first. */
export const BLIT_REGISTER = {
  background: 0x00,
  foreground: 0x01,
  width: 0x20,
  height: 0x22,
  destinationPitch: 0x24,
  sourcePitch: 0x26,
  destination: 0x28,
  destinationTop: 0x2a,
  source: 0x2c,
  leftClip: 0x2f,
  mode: 0x30,
  status: 0x31,
  operation: 0x32,
  modeExtensions: 0x33,
  colourKey: 0x34,
  colourKeyMask: 0x38,
} as const;

const MODE = {
  backwards: 0x01,
  toSystem: 0x02,
  fromSystem: 0x04,
  transparent: 0x08,
  pattern: 0x40,
  expand: 0x80,
} as const;
const PIXEL_SIZE_SHIFT = 4;
const EXTENSION = { doublewordRows: 0x01, invert: 0x02, solid: 0x04 } as const;
const ADDRESS_MASK = 0x3f_ffff;
export const PATTERN_SIDE = 8;

/** The `expanded` kinds have a source of one bit a pixel, which chooses between two colours. */
export type BlitKind = "copy" | "solid" | "pattern" | "expanded" | "expanded-pattern";

export interface Blit {
  readonly kind: BlitKind;
  readonly operation: RasterOperation;
  /** In bytes. */
  readonly width: number;
  readonly height: number;
  readonly pixelSize: number;
  /** -1 for a copy that starts at its last byte and works down. */
  readonly direction: 1 | -1;
  readonly destination: number;
  readonly destinationPitch: number;
  /** The CPU sends the source, rather than video memory holding it. */
  readonly fromSystem: boolean;
  readonly source: number;
  readonly sourcePitch: number;
  /** Bytes left alone at the start of each row of a pattern or an expansion. */
  readonly leftClip: number;
  /** The colours of set and clear bits; `undefined` is transparent. */
  readonly foreground: number | undefined;
  readonly background: number | undefined;
  /** A copy skips the pixels that would get this value. */
  readonly colourKey: number | undefined;
}

export function readColour(registers: Uint8Array, first: number): number {
  const high = (registers[first + 0x14] << 24) | (registers[first + 0x12] << 16);
  return high | (registers[first + 0x10] << 8) | registers[first];
}

function kindOf(mode: number, extensions: number): BlitKind {
  if (!(mode & MODE.expand)) return mode & MODE.pattern ? "pattern" : "copy";
  if (!(mode & MODE.pattern)) return "expanded";
  return extensions & EXTENSION.solid && !(mode & MODE.transparent) ? "solid" : "expanded-pattern";
}

/** Bytes from one row of the source to the next. Only a copy within video memory has a register for it. */
function sourcePitchOf(registers: Uint8Array, kind: BlitKind, width: number, pixelSize: number): number {
  const fromSystem = registers[BLIT_REGISTER.mode] & MODE.fromSystem;
  switch (kind) {
    case "copy":
      return fromSystem
        ? 4 * Math.ceil(width / 4)
        : readLittleEndian(registers, BLIT_REGISTER.sourcePitch, 2);
    case "expanded": {
      const unit = fromSystem && registers[BLIT_REGISTER.modeExtensions] & EXTENSION.doublewordRows ? 4 : 1;
      return unit * Math.ceil(width / pixelSize / (8 * unit));
    }
    case "pattern":
      return PATTERN_SIDE * (pixelSize === 3 && !fromSystem ? 4 : pixelSize);
    default:
      return 1;
  }
}

/** Gives `undefined` for what the chip can't do: send to the CPU, or compare pixels of over 16 bits. */
export function decodeBlit(registers: Uint8Array): Blit | undefined {
  const word = (index: number): number => readLittleEndian(registers, index, 2);
  const address = (index: number): number => readLittleEndian(registers, index, 4) & ADDRESS_MASK;
  const mode = registers[BLIT_REGISTER.mode];
  const extensions = registers[BLIT_REGISTER.modeExtensions];
  const clip = registers[BLIT_REGISTER.leftClip];
  const kind = kindOf(mode, extensions);
  const width = word(BLIT_REGISTER.width) + 1;
  const pixelSize = ((mode >> PIXEL_SIZE_SHIFT) & 3) + 1;
  const transparent = (mode & MODE.transparent) !== 0;
  const inverted = (extensions & EXTENSION.invert) !== 0;
  if (mode & MODE.toSystem || (kind === "copy" && transparent && pixelSize > 2)) return undefined;
  return {
    kind,
    operation: rasterOperation(registers[BLIT_REGISTER.operation]),
    width,
    height: word(BLIT_REGISTER.height) + 1,
    pixelSize,
    direction: kind === "copy" && mode & MODE.backwards ? -1 : 1,
    destination: address(BLIT_REGISTER.destination),
    destinationPitch: word(BLIT_REGISTER.destinationPitch),
    fromSystem: kind !== "solid" && (mode & MODE.fromSystem) !== 0,
    source: address(BLIT_REGISTER.source),
    sourcePitch: sourcePitchOf(registers, kind, width, pixelSize),
    leftClip: pixelSize === 3 ? clip & 0x1f : (clip & 0x07) * pixelSize,
    foreground: transparent && inverted ? undefined : readColour(registers, BLIT_REGISTER.foreground),
    background: transparent && !inverted ? undefined : readColour(registers, BLIT_REGISTER.background),
    colourKey: transparent ? word(BLIT_REGISTER.colourKey) & (pixelSize === 1 ? 0xff : 0xffff) : undefined,
  };
}

export function isPatterned({ kind }: Blit): boolean {
  return kind === "pattern" || kind === "expanded-pattern";
}
