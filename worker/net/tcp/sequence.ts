/** Sequence numbers wrap at 2^32 (RFC 9293, 3.4). */

export function advance(sequence: number, count: number): number {
  return (sequence + count) >>> 0;
}

/** How far `to` lies after `from`: negative if it lies before. */
export function distance(from: number, to: number): number {
  return (to - from) | 0;
}
