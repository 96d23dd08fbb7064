/**
 * Zstandard (RFC 8878). fzstd does the decoding, but is given one block at a time, after the frame's header
 * has been checked: it would allocate any window that a header asks for, and unpack all it has at once.
 */

import { Decompress } from "fzstd";
import { viewOf } from "../../bus/bytes.ts";
import { MIB } from "../../bus/layout.ts";
import { LITTLE_ENDIAN } from "../bytes.ts";
import { damaged, truncated, unsupported } from "../refusals.ts";
import { loadXxhash } from "../xxhash.ts";
import type { Input } from "./decoder.ts";

const MAGIC = 0xfd2f_b528;
const SKIPPABLE = { magic: 0x184d_2a50, mask: 0xffff_fff0, headerSize: 8 } as const;
const LARGEST_HEADER = 18;
const DESCRIPTOR = { offset: 4, singleSegment: 0x20, checksum: 4, dictionary: 3 } as const;
const CHECKSUM_SIZE = 4;
const BLOCK_HEADER_SIZE = 3;
const RUN_LENGTH_BLOCK = 1;
/** As much as zstd itself accepts unless told otherwise. */
const MAXIMUM_WINDOW = 128 * MIB;

interface Frame {
  readonly headerSize: number;
  readonly window: number;
  readonly checksumSize: number;
}

function littleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** 3.1.1.1 */
function parseFrame(bytes: Uint8Array): Frame {
  const descriptor = bytes[DESCRIPTOR.offset];
  const isSingleSegment = (descriptor & DESCRIPTOR.singleSegment) !== 0;
  const sizeStart =
    DESCRIPTOR.offset + (isSingleSegment ? 1 : 2) + [0, 1, 2, 4][descriptor & DESCRIPTOR.dictionary];
  const sizeLength = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const contentSize = littleEndian(bytes.subarray(sizeStart, sizeStart + sizeLength));
  const windowCode = bytes[DESCRIPTOR.offset + 1];
  return {
    headerSize: sizeStart + sizeLength,
    window: isSingleSegment ? contentSize : 2 ** (10 + (windowCode >> 3)) * (1 + (windowCode & 7) / 8),
    checksumSize: descriptor & DESCRIPTOR.checksum ? CHECKSUM_SIZE : 0,
  };
}

/** 3.1.1.2. The length takes in the block's header, and after the last block the frame's checksum. */
function parseBlock(bytes: Uint8Array, frame: Frame): { length: number; isLast: boolean } {
  const header = littleEndian(bytes.subarray(0, BLOCK_HEADER_SIZE));
  const isLast = (header & 1) !== 0;
  const contentSize = ((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3;
  return { length: BLOCK_HEADER_SIZE + contentSize + (isLast ? frame.checksumSize : 0), isLast };
}

/** Unpacks the frame at the start of `packed`, whatever follows it. Returns how much of `target` it filled. */
export function unpackZstdFrame(packed: Uint8Array, target: Uint8Array): number {
  const frame = parseFrame(packed);
  if (frame.window > MAXIMUM_WINDOW) {
    throw new RangeError("The window is too large");
  }
  let filled = 0;
  const decoder = new Decompress((bytes) => {
    target.set(bytes, filled);
    filled += bytes.length;
  });
  let end = frame.headerSize;
  for (let isLast = false; !isLast && end < packed.length; ) {
    const block = parseBlock(packed.subarray(end), frame);
    end += block.length;
    isLast = block.isLast;
  }
  decoder.push(packed.subarray(0, end), true);
  return filled;
}

async function* decodeFrame(input: Input, frame: Frame): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  const decoder = new Decompress((bytes) => output.push(bytes));
  // fzstd skips the checksum of a frame.
  const hash = frame.checksumSize > 0 ? (await loadXxhash()).create64() : undefined;
  for (let prefix = frame.headerSize, isLast = false; !isLast; prefix = 0) {
    const block = parseBlock((await input.peek(prefix + BLOCK_HEADER_SIZE)).subarray(prefix), frame);
    const packed = await input.take(prefix + block.length);
    isLast = block.isLast;
    try {
      decoder.push(packed, isLast);
    } catch {
      throw damaged(input.file, "its zstd data can't be unpacked");
    }
    for (const bytes of output) {
      hash?.update(bytes);
    }
    if (
      isLast &&
      hash &&
      Number(BigInt.asUintN(32, hash.digest())) !== littleEndian(packed.subarray(-CHECKSUM_SIZE))
    ) {
      throw damaged(input.file, "its zstd data does not match its checksum");
    }
    yield* output.splice(0);
  }
}

export async function* decodeZstd(input: Input): AsyncGenerator<Uint8Array> {
  while (input.remaining > 0) {
    const header = await input.peek(LARGEST_HEADER);
    if (header.length < SKIPPABLE.headerSize) {
      throw truncated(input.file);
    }
    const magic = viewOf(header).getUint32(0, LITTLE_ENDIAN);
    if ((magic & SKIPPABLE.mask) === SKIPPABLE.magic) {
      input.skip(SKIPPABLE.headerSize + viewOf(header).getUint32(4, LITTLE_ENDIAN));
      continue;
    }
    if (magic !== MAGIC) {
      throw damaged(input.file, "something other than zstd data follows a frame");
    }
    const frame = parseFrame(header);
    if (frame.window > MAXIMUM_WINDOW) {
      throw unsupported(input.file, "a zstd window of over 128 MiB");
    }
    yield* decodeFrame(input, frame);
  }
}
