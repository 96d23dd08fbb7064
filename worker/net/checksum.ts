/** The Internet checksum (RFC 1071). */

import { read16 } from "./bytes.ts";

/** Over fewer bytes, making a view costs more than reading words saves. */
const SHORTEST_VIEW = 64;

/** What TCP and UDP add to their sums for the addresses, the protocol and the length. */
export function pseudoHeaderSum(
  source: number,
  destination: number,
  protocol: number,
  length: number,
): number {
  return source + destination + protocol + length;
}

/** The ones' complement sum of the bytes from `start` up to `end`, which is at most their length. */
export function onesComplementSum(bytes: Uint8Array, start: number, end: number, initialSum = 0): number {
  let sum = 0;
  let at = start;
  if (end - start >= SHORTEST_VIEW) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    // Adding halves keeps the sum a small integer, which no tier of the engine has to box.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at);
      sum += (word >>> 16) + (word & 0xffff);
    }
  }
  for (; at + 2 <= end; at += 2) sum += read16(bytes, at);
  if (at < end) sum += bytes[at] << 8;
  let total = sum + initialSum;
  while (total > 0xffff) total = (total % 0x1_0000) + Math.floor(total / 0x1_0000);
  return total;
}

/** The value for a checksum field that holds zero. Over bytes whose field is right, it is zero. */
export function checksum(bytes: Uint8Array, initialSum = 0): number {
  return onesComplementSum(bytes, 0, bytes.length, initialSum) ^ 0xffff;
}
