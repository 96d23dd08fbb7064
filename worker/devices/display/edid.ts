/** The monitor's description of itself (VESA E-EDID 1.4). */

const PREFERRED_MODE = { width: 1280, height: 800 } as const;
const EDID_SIZE = 128;
const HEADER = [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];
const MILLIMETRES_PER_PIXEL = 25.4 / 96;
const REFRESH_RATE = 60;
const MODEL_YEAR = 2024;

/** The porches and sync pulses of CVT with reduced blanking. */
const HORIZONTAL = { blank: 160, frontPorch: 48, sync: 32 } as const;
const VERTICAL = { blank: 23, frontPorch: 3, sync: 6 } as const;

const ASPECT = { "16:10": 0, "4:3": 1, "5:4": 2, "16:9": 3 } as const;
const STANDARD_MODES = [
  [1280, "16:9"],
  [1280, "5:4"],
  [1440, "16:10"],
  [1600, "16:9"],
  [1600, "4:3"],
  [1680, "16:10"],
  [1920, "16:9"],
  [1920, "16:10"],
] as const;

const SRGB_CHROMATICITY = [0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54];
const DESCRIPTOR = { rangeLimits: 0xfd, name: 0xfc, dummy: 0x10 } as const;

/** Two 12-bit values: their low bytes, then their high nibbles in one byte. */
function pair(first: number, second: number): number[] {
  return [first & 0xff, second & 0xff, ((first >> 8) << 4) | (second >> 8)];
}

function millimetres(pixels: number): number {
  return Math.round(pixels * MILLIMETRES_PER_PIXEL);
}

/** Section 3.10.2. */
function detailedTiming(width: number, height: number): number[] {
  const pixelsPerFrame = (width + HORIZONTAL.blank) * (height + VERTICAL.blank);
  const clock = Math.round((pixelsPerFrame * REFRESH_RATE) / 10_000);
  const separateSync = 0x1a;
  return [
    [clock & 0xff, clock >> 8],
    pair(width, HORIZONTAL.blank),
    pair(height, VERTICAL.blank),
    [HORIZONTAL.frontPorch, HORIZONTAL.sync, (VERTICAL.frontPorch << 4) | VERTICAL.sync, 0],
    pair(millimetres(width), millimetres(height)),
    [0, 0, separateSync],
  ].flat();
}

/** Section 3.10.3. A short body ends with a line feed and spaces. */
function displayDescriptor(tag: number, body: ArrayLike<number>): number[] {
  const padding = new TextEncoder().encode("\n".padEnd(13));
  return [0, 0, 0, tag, 0, ...[...Array.from(body), ...padding].slice(0, 13)];
}

export function buildEdid(): Uint8Array {
  const { width, height } = PREFERRED_MODE;
  const fields = [
    HEADER,
    [0x1a, 0x4d], // manufacturer "FRM", five bits to a letter
    [1, 0, 0, 0, 0, 0], // product 1, no serial number
    [0xff, MODEL_YEAR - 1990],
    [1, 4], // version
    [0xa0], // digital input, eight bits to a colour
    [width, height].map((pixels) => Math.round(millimetres(pixels) / 10)),
    [120], // gamma 2.2
    [0x06], // sRGB, and the first timing is the native one
    SRGB_CHROMATICITY,
    [0x21, 0x08, 0x00], // 640x480, 800x600 and 1024x768
    STANDARD_MODES.flatMap(([modeWidth, aspect]) => [modeWidth / 8 - 31, ASPECT[aspect] << 6]),
    detailedTiming(width, height),
    // 50 to 75 Hz, 30 to 160 kHz, up to 400 MHz, and no timing formula.
    displayDescriptor(DESCRIPTOR.rangeLimits, [50, 75, 30, 160, 40, 1]),
    displayDescriptor(DESCRIPTOR.name, new TextEncoder().encode("Firmament")),
    displayDescriptor(DESCRIPTOR.dummy, new Uint8Array(13)),
  ];
  const edid = new Uint8Array(EDID_SIZE);
  edid.set(fields.flat());
  edid[EDID_SIZE - 1] = -edid.reduce((sum, byte) => sum + byte, 0);
  return edid;
}
