import { crc32, deflateSync } from "node:zlib";
import type { Screenshot } from "../../worker/machine/display.ts";

const PNG_SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** Eight bits a sample, RGBA, deflate, the standard filters, no interlacing. */
const PNG_PIXEL_FORMAT = Buffer.of(8, 6, 0, 0, 0);
const PNG_UNFILTERED_ROW = Buffer.of(0);
const RGBA_SIZE = 4;

export function encodePpm({ width, height, rgba }: Screenshot): Uint8Array {
  const rgb = new Uint8Array(3 * width * height);
  for (let from = 0, to = 0; to < rgb.length; from += RGBA_SIZE) {
    rgb[to++] = rgba[from];
    rgb[to++] = rgba[from + 1];
    rgb[to++] = rgba[from + 2];
  }
  return Buffer.concat([Buffer.from(`P6\n${width} ${height}\n255\n`), rgb]);
}

function bigEndian(value: number): Uint8Array {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function pngChunk(type: string, ...parts: Uint8Array[]): Uint8Array {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([bigEndian(body.length - type.length), body, bigEndian(crc32(body))]);
}

export function encodePng({ width, height, rgba }: Screenshot): Uint8Array {
  const stride = RGBA_SIZE * width;
  const rows = Array.from({ length: height }, (_, y) => [
    PNG_UNFILTERED_ROW,
    rgba.subarray(y * stride, (y + 1) * stride),
  ]);
  return Buffer.concat([
    PNG_SIGNATURE,
    pngChunk("IHDR", bigEndian(width), bigEndian(height), PNG_PIXEL_FORMAT),
    pngChunk("IDAT", deflateSync(Buffer.concat(rows.flat()))),
    pngChunk("IEND"),
  ]);
}
