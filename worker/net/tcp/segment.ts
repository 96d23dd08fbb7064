/** The TCP header (RFC 9293, 3.1). The checksum covers addresses too, so it is left to the caller. */

import { bytes16, read16, read32, write16, write32 } from "../bytes.ts";
import { advance } from "./sequence.ts";

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;

export const LARGEST_WINDOW_FIELD = 0xffff;
export const NO_BYTES: Uint8Array = new Uint8Array(0);

const HEADER_SIZE = 20;
const FIELD = {
  sourcePort: 0,
  destinationPort: 2,
  sequence: 4,
  acknowledgement: 8,
  dataOffset: 12,
  flags: 13,
  window: 14,
};
const OPTION = { end: 0, padding: 1, maximumSize: 2, windowScale: 3 };
const MAXIMUM_SIZE_LENGTH = 4;
const WINDOW_SCALE_LENGTH = 3;
const WORD_SIZE = 4;

export interface Ports {
  readonly sourcePort: number;
  readonly destinationPort: number;
}

interface Options {
  maximumSize?: number;
  windowScale?: number;
}

export interface Segment extends Readonly<Options> {
  readonly sequence: number;
  readonly acknowledgement: number;
  readonly flags: number;
  readonly window: number;
  /** Lent for the length of the call that passes the segment on. */
  readonly payload: Uint8Array;
}

/** How many sequence numbers a segment takes up. */
export function sequenceLength({ flags, payload }: Segment): number {
  return payload.length + (flags & SYN ? 1 : 0) + (flags & FIN ? 1 : 0);
}

function parseOptions(bytes: Uint8Array, end: number): Options | undefined {
  const options: Options = {};
  let offset = HEADER_SIZE;
  while (offset < end && bytes[offset] !== OPTION.end) {
    const kind = bytes[offset];
    if (kind === OPTION.padding) {
      offset++;
      continue;
    }
    const length = offset + 1 < end ? bytes[offset + 1] : 0;
    if (length < 2 || offset + length > end) return undefined;
    if (kind === OPTION.maximumSize && length === MAXIMUM_SIZE_LENGTH) {
      options.maximumSize = read16(bytes, offset + 2);
    } else if (kind === OPTION.windowScale && length === WINDOW_SCALE_LENGTH) {
      options.windowScale = bytes[offset + 2];
    }
    offset += length;
  }
  return options;
}

/** Returns nothing for a malformed one. */
export function parseSegment(bytes: Uint8Array): (Segment & Ports) | undefined {
  if (bytes.length < HEADER_SIZE) return undefined;
  const headerSize = (bytes[FIELD.dataOffset] >> 4) * WORD_SIZE;
  if (headerSize < HEADER_SIZE || headerSize > bytes.length) return undefined;
  const options = parseOptions(bytes, headerSize);
  if (!options) return undefined;
  return {
    sourcePort: read16(bytes, FIELD.sourcePort),
    destinationPort: read16(bytes, FIELD.destinationPort),
    sequence: read32(bytes, FIELD.sequence),
    acknowledgement: read32(bytes, FIELD.acknowledgement),
    flags: bytes[FIELD.flags],
    window: read16(bytes, FIELD.window),
    maximumSize: options.maximumSize,
    windowScale: options.windowScale,
    payload: bytes.subarray(headerSize),
  };
}

/** With a checksum of zero. */
export function headerOf(ports: Ports, segment: Segment): Uint8Array {
  const { maximumSize, windowScale } = segment;
  const options: number[] = [];
  if (maximumSize !== undefined)
    options.push(OPTION.maximumSize, MAXIMUM_SIZE_LENGTH, ...bytes16(maximumSize));
  if (windowScale !== undefined)
    options.push(OPTION.padding, OPTION.windowScale, WINDOW_SCALE_LENGTH, windowScale);
  const header = new Uint8Array(HEADER_SIZE + options.length);
  write16(header, FIELD.sourcePort, ports.sourcePort);
  write16(header, FIELD.destinationPort, ports.destinationPort);
  write32(header, FIELD.sequence, segment.sequence);
  write32(header, FIELD.acknowledgement, segment.acknowledgement);
  header[FIELD.dataOffset] = (header.length / WORD_SIZE) << 4;
  header[FIELD.flags] = segment.flags;
  write16(header, FIELD.window, segment.window);
  if (options.length > 0) header.set(options, HEADER_SIZE);
  return header;
}

/** The answer to a segment that belongs to no connection (3.10.7.1). */
export function resetFor(segment: Segment): Segment {
  const acknowledges = (segment.flags & ACK) !== 0;
  return {
    sequence: acknowledges ? segment.acknowledgement : 0,
    acknowledgement: acknowledges ? 0 : advance(segment.sequence, sequenceLength(segment)),
    flags: acknowledges ? RST : RST | ACK,
    window: 0,
    payload: NO_BYTES,
  };
}
