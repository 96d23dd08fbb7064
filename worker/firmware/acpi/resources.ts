/** Resource descriptors (ACPI 6.5, section 6.4), for `_CRS` and `_PRS`. */

import { GIB } from "../../bus/layout.ts";
import { ByteWriter } from "../byte-writer.ts";
import type { AddressRange } from "../description.ts";
import { type Aml, buffer } from "./aml.ts";

const TAG = {
  irq: 0x22,
  dma: 0x2a,
  io: 0x47,
  end: 0x79,
  memory32Fixed: 0x86,
  dwordSpace: 0x87,
  wordSpace: 0x88,
  extendedInterrupt: 0x89,
  qwordSpace: 0x8a,
} as const;

const SPACE = { memory: 0, io: 1, bus: 2 } as const;
const SPACE_TAGS = { 2: TAG.wordSpace, 4: TAG.dwordSpace, 8: TAG.qwordSpace } as const;

const DECODES_16_BITS = 1;
const FIXED_PRODUCER = 0b1100;
const ENTIRE_IO_RANGE = 0b11;
const READ_WRITE = 1;
const CACHEABLE = 1 << 1;
const SHARED_LEVEL_HIGH_CONSUMER = 0b1001;

/** Where the first interrupt's number lies in a template that starts with `sharedInterrupt`. */
export const INTERRUPT_NUMBER_OFFSET = 5;

function largeItem(tag: number, body: ByteWriter): Aml {
  return [...new ByteWriter().u8(tag).u16(body.length).bytes(body.finish()).finish()];
}

function addressSpace(space: number, flags: number, width: 2 | 4 | 8, { start, size }: AddressRange): Aml {
  const body = new ByteWriter().u8(space).u8(FIXED_PRODUCER).u8(flags);
  const granularity = 0;
  const translation = 0;
  for (const field of [granularity, start, start + size - 1, translation, size]) {
    body.integer(field, width);
  }
  return largeItem(SPACE_TAGS[width], body);
}

export function resourceTemplate(...descriptors: readonly Aml[]): Aml {
  return buffer([...descriptors.flat(), TAG.end, 0]);
}

export function io(port: number, length: number): Aml {
  const alignment = 1;
  const item = new ByteWriter().u8(TAG.io).u8(DECODES_16_BITS).u16(port).u16(port).u8(alignment).u8(length);
  return [...item.finish()];
}

/** An ISA interrupt: edge-triggered and active high. */
export function irq(line: number): Aml {
  const mask = 1 << line;
  return [TAG.irq, mask & 0xff, mask >> 8];
}

/** An ISA DMA channel that moves bytes. */
export function dma(channel: number): Aml {
  return [TAG.dma, 1 << channel, 0];
}

/** A level-triggered, active-high interrupt, on any one of `lines`. */
export function sharedInterrupt(...lines: readonly number[]): Aml {
  const body = new ByteWriter().u8(SHARED_LEVEL_HIGH_CONSUMER).u8(lines.length);
  for (const line of lines) {
    body.u32(line);
  }
  return largeItem(TAG.extendedInterrupt, body);
}

export function fixedMemory({ start, size }: AddressRange): Aml {
  return largeItem(TAG.memory32Fixed, new ByteWriter().u8(READ_WRITE).u32(start).u32(size));
}

export function busWindow(range: AddressRange): Aml {
  return addressSpace(SPACE.bus, 0, 2, range);
}

export function ioWindow(range: AddressRange): Aml {
  return addressSpace(SPACE.io, ENTIRE_IO_RANGE, 2, range);
}

export function memoryWindow(range: AddressRange): Aml {
  return range.start + range.size > 4 * GIB
    ? addressSpace(SPACE.memory, READ_WRITE | CACHEABLE, 8, range)
    : addressSpace(SPACE.memory, READ_WRITE, 4, range);
}
