/** The Internet checksum (RFC 1071). */

/** What TCP and UDP add to their sums for the addresses, the protocol and the length. */
export function pseudoHeaderSum(
  source: number,
  destination: number,
  protocol: number,
  length: number,
): number {
  return source + destination + protocol + length;
}

/** The value for a checksum field that holds zero. Over bytes whose field is right, it is zero. */
export function checksum(bytes: Uint8Array, initialSum = 0): number {
  const { length } = bytes;
  const view = new DataView(bytes.buffer, bytes.byteOffset, length);
  let sum = 0;
  let at = 0;
  // Adding halves keeps the sum a small integer, which no tier of the engine has to box.
  for (; at + 4 <= length; at += 4) {
    const word = view.getInt32(at);
    sum += (word >>> 16) + (word & 0xffff);
  }
  for (; at < length; at++) sum += bytes[at] << (at % 2 === 0 ? 8 : 0);
  let total = sum + initialSum;
  while (total > 0xffff) total = (total % 0x1_0000) + Math.floor(total / 0x1_0000);
  return total ^ 0xffff;
}
