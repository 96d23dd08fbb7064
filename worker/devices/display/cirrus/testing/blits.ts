/** Random blits, the register values that ask for them, and a plain model of what they draw. */

import fc from "fast-check";

/** Results for source and destination bits 00, 01, 10 and 11, by the code in GR32. */
const TRUTH_TABLES = new Map([
  [0x00, "0000"],
  [0x05, "0001"],
  [0x09, "0010"],
  [0x0d, "0011"],
  [0x50, "0100"],
  [0x06, "0101"],
  [0x59, "0110"],
  [0x6d, "0111"],
  [0xda, "1000"],
  [0x95, "1001"],
  [0x0b, "1010"],
  [0xad, "1011"],
  [0xd0, "1100"],
  [0xd6, "1101"],
  [0x90, "1110"],
  [0x0e, "1111"],
]);

const MODES = { copy: 0x00, pattern: 0x40, expanded: 0x80, "expanded-pattern": 0xc0, solid: 0xc0 };

export function randomBlits(address: fc.Arbitrary<number>, pitch: fc.Arbitrary<number>) {
  return fc
    .record({
      kind: fc.constantFrom("copy", "copy", "pattern", "expanded", "expanded-pattern", "solid"),
      operation: fc.oneof(fc.constant(0x0d), fc.constantFrom(...TRUTH_TABLES.keys())),
      pixelSize: fc.integer({ min: 1, max: 4 }),
      columns: fc.integer({ min: 1, max: 40 }),
      rows: fc.integer({ min: 1, max: 10 }),
      clip: fc.nat(7),
      destination: address,
      source: address,
      destinationPitch: pitch,
      sourcePitch: pitch,
      backwards: fc.boolean(),
      fromSystem: fc.boolean(),
      transparent: fc.boolean(),
      inverted: fc.boolean(),
      doublewordRows: fc.boolean(),
      foreground: fc.nat(0xffff_ffff),
      background: fc.nat(0xffff_ffff),
      key: fc.constantFrom(0x0000, 0xffff, 0x00ff),
    })
    .map((blit) => ({
      ...blit,
      backwards: blit.backwards && blit.kind === "copy" && !blit.fromSystem,
      fromSystem: blit.fromSystem && blit.kind !== "solid",
      transparent: blit.transparent && blit.kind !== "solid" && (blit.kind !== "copy" || blit.pixelSize <= 2),
    }));
}

export type TestBlit = ReturnType<typeof randomBlits> extends fc.Arbitrary<infer Blit> ? Blit : never;

/** Index and value for each graphics register, short of starting the blit. */
export function registersFor(blit: TestBlit) {
  const flags = +blit.backwards | (+blit.fromSystem << 2) | (+blit.transparent << 3);
  const fields: [number[], number][] = [
    [[0x00, 0x10, 0x12, 0x14], blit.background],
    [[0x01, 0x11, 0x13, 0x15], blit.foreground],
    [[0x20, 0x21], blit.columns * blit.pixelSize - 1],
    [[0x22, 0x23], blit.rows - 1],
    [[0x24, 0x25], blit.destinationPitch],
    [[0x26, 0x27], blit.sourcePitch],
    [[0x28, 0x29, 0x2a], blit.destination],
    [[0x2c, 0x2d, 0x2e], blit.source],
    [[0x2f], blit.pixelSize === 3 ? 3 * blit.clip : blit.clip],
    [[0x30], MODES[blit.kind] | ((blit.pixelSize - 1) << 4) | flags],
    [[0x32], blit.operation],
    [[0x33], +blit.doublewordRows | (+blit.inverted << 1) | (+(blit.kind === "solid") << 2)],
    [[0x34, 0x35], blit.key],
  ];
  return fields.flatMap(([indices, value]) =>
    indices.map((index, lane) => [index, (value >> (8 * lane)) & 0xff]),
  );
}

function sourceRowSize({ kind, fromSystem, columns, pixelSize, doublewordRows, sourcePitch }: TestBlit) {
  if (kind === "copy") return fromSystem ? (columns * pixelSize + 3) & ~3 : sourcePitch;
  if (kind === "expanded")
    return fromSystem && doublewordRows ? ((columns + 31) >> 5) * 4 : (columns + 7) >> 3;
  if (kind === "pattern") return fromSystem ? 8 * pixelSize : [8, 16, 32, 32][pixelSize - 1];
  return 1;
}

/** How many bytes the CPU must send. */
export function systemBytes(blit: TestBlit) {
  return blit.fromSystem ? sourceRowSize(blit) * (blit.kind.endsWith("pattern") ? 8 : blit.rows) : 0;
}

function combine(code: number, source: number, destination: number) {
  const table = TRUTH_TABLES.get(code) ?? "0101";
  let result = 0;
  for (let bit = 0; bit < 8; bit++)
    result |= +table[2 * ((source >> bit) & 1) + ((destination >> bit) & 1)] << bit;
  return result;
}

/** The bytes of the source pixel, or `undefined` where it is transparent. */
function sourcePixel(blit: TestBlit, x: number, y: number, lanes: number[], read: (at: number) => number) {
  const rowSize = sourceRowSize(blit);
  const start = blit.fromSystem ? 0 : blit.source;
  const patternRow = (start & -(8 * rowSize)) + ((blit.source + y) & 7) * rowSize;
  const bytesOf = (colour: number) => lanes.map((lane) => (colour >> (8 * lane)) & 0xff);
  const at = (first: number) => lanes.map((lane) => read(first + lane));
  if (blit.kind === "solid") return bytesOf(blit.foreground);
  if (blit.kind === "pattern") return at(patternRow + (x & 7) * lanes.length);
  if (blit.backwards) return at(start - y * rowSize - (x + 1) * lanes.length + 1);
  if (blit.kind === "copy") return at(start + y * rowSize + x * lanes.length);
  const bits = read(blit.kind === "expanded" ? start + y * rowSize + (x >> 3) : patternRow);
  const isSet = ((bits << (x & 7)) & 0x80) !== 0;
  if (blit.transparent && isSet === blit.inverted) return undefined;
  return bytesOf(isSet ? blit.foreground : blit.background);
}

/** Draws pixel by pixel, or byte by byte for a copy without a key. */
export function modelBlit(blit: TestBlit, video: Uint8Array, sent: Uint8Array) {
  const wrap = (address: number) => address & (video.length - 1);
  const read = (address: number) => (blit.fromSystem ? sent[address] : video[wrap(address)]);
  const keyed = blit.kind === "copy" && blit.transparent;
  const unit = blit.kind === "copy" && !keyed ? 1 : blit.pixelSize;
  const lanes = [0, 1, 2, 3].slice(0, unit);
  const clip = blit.kind === "copy" || blit.kind === "solid" ? 0 : blit.clip;
  for (let y = 0; y < blit.rows; y++) {
    for (let x = clip; x < (blit.columns * blit.pixelSize) / unit; x++) {
      const offset = y * blit.destinationPitch + x * unit;
      const to = blit.backwards ? blit.destination - offset - unit + 1 : blit.destination + offset;
      const pixel = sourcePixel(blit, x, y, lanes, read) ?? [];
      const result = pixel.map((byte, lane) => combine(blit.operation, byte, video[wrap(to + lane)]));
      if (keyed && result.every((byte, lane) => byte === ((blit.key >> (8 * lane)) & 0xff))) continue;
      for (const [lane, byte] of result.entries()) video[wrap(to + lane)] = byte;
    }
  }
}

/** Noise with many bytes of all zeros and all ones, which colour keys match. */
export function noise(length: number, seed: number) {
  let state = seed;
  return Uint8Array.from({ length }, () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return [0x00, 0xff, state >>> 16, state >>> 20][state >>> 30];
  });
}
