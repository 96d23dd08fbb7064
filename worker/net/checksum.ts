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
  let sum = initialSum;
  let at = 0;
  // 2^16 is 1 modulo 0xffff, so whole 32-bit words may be added, and folded at the end.
  for (; at + 4 <= length; at += 4) sum += view.getUint32(at);
  for (; at < length; at++) sum += bytes[at] << (at % 2 === 0 ? 8 : 0);
  while (sum > 0xffff) sum = (sum % 0x1_0000) + Math.floor(sum / 0x1_0000);
  return sum ^ 0xffff;
}
