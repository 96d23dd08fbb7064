/** Reading the fields of headers and tables. */

import type { RandomAccessFile } from "./file.ts";
import { truncated } from "./refusals.ts";

export const LITTLE_ENDIAN = true;

/** A 64-bit field. It is exact below 2⁵³, and anything larger fails a check of its range. */
export function getUint64(view: DataView, offset: number, littleEndian = false): number {
  return Number(view.getBigUint64(offset, littleEndian));
}

/** One character to a byte, for matching signatures. */
export function characters(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

export function isPowerOfTwo(value: number): boolean {
  return value >= 1 && 2 ** Math.round(Math.log2(value)) === value;
}

export function isAllZero(bytes: Uint8Array): boolean {
  const wordCount = bytes.byteOffset % 4 === 0 ? bytes.length >>> 2 : 0;
  const words = new Int32Array(bytes.buffer, wordCount > 0 ? bytes.byteOffset : 0, wordCount);
  for (let index = 0; index < wordCount; index++) {
    if (words[index] !== 0) return false;
  }
  for (let index = wordCount * 4; index < bytes.length; index++) {
    if (bytes[index] !== 0) return false;
  }
  return true;
}

export function checkPresent(file: RandomAccessFile, offset: number, length: number): void {
  if (offset < 0 || offset + length > file.size) {
    throw truncated(file);
  }
}

/** Reads bytes that must all be there. The caller has bounded `length`. */
export async function readBytes(file: RandomAccessFile, offset: number, length: number): Promise<Uint8Array> {
  checkPresent(file, offset, length);
  const bytes = new Uint8Array(length);
  await file.read(offset, bytes);
  return bytes;
}

/** Reads as many of the bytes as the file has. */
export function readAtMost(file: RandomAccessFile, offset: number, length: number): Promise<Uint8Array> {
  return readBytes(file, Math.min(offset, file.size), Math.max(0, Math.min(length, file.size - offset)));
}
