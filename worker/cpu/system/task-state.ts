/** What the current TSS says about stacks and ports (SDM, volume 3, chapter 8). */

import { VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { TR } from "../state.ts";
import { demand, demandOf, isLongMode, systemAddress } from "./checks.ts";
import { legacyWidth } from "./descriptors.ts";
import { nullSegment, stackSegment } from "./segments.ts";
import { Stack } from "./stack.ts";

const LONG_STACKS = 0x04;
const INTERRUPT_STACKS = 0x24;
const IO_MAP_BASE = 0x66;

function fieldAddress(core: Core, offset: number, length: number): bigint {
  const task = core.state.segments[TR];
  demandOf(task.selector, offset + length - 1 <= task.limit, VECTOR.TS);
  return systemAddress(core, task.base, offset);
}

/** RSP0 to RSP2. */
export function longStackPointer(core: Core, cpl: number): bigint {
  return core.linear.read64(fieldAddress(core, LONG_STACKS + 8 * cpl, 8), "supervisor");
}

/** IST1 to IST7. */
export function interruptStackPointer(core: Core, entry: number): bigint {
  return core.linear.read64(fieldAddress(core, INTERRUPT_STACKS + 8 * (entry - 1), 8), "supervisor");
}

/** The stack that a gate to the inner level `cpl` switches to. */
export function innerStack(core: Core, cpl: number): Stack {
  if (isLongMode(core)) {
    const pointer = longStackPointer(core, cpl);
    return new Stack(core, { segment: nullSegment(cpl), pointer, cpl, is64Bit: true });
  }
  const width = legacyWidth(core.state.segments[TR]);
  const offset = width * (2 * cpl + 1);
  const selector = core.linear.read(fieldAddress(core, offset + width, 2), 2, "supervisor");
  const pointer = BigInt(core.linear.read(fieldAddress(core, offset, width), width, "supervisor"));
  const segment = stackSegment(core, selector, cpl, VECTOR.TS);
  return new Stack(core, { segment, pointer, cpl, is64Bit: false });
}

/** Raises #GP unless the I/O permission bitmap allows all of these ports. */
export function checkIoBitmap(core: Core, port: number, size: number): void {
  const task = core.state.segments[TR];
  const readWord = (offset: number): number => {
    demand(offset + 1 <= task.limit);
    return core.linear.read(systemAddress(core, task.base, offset), 2, "supervisor");
  };
  demand(legacyWidth(task) === 4);
  const forbidden = readWord(readWord(IO_MAP_BASE) + (port >> 3)) >> (port & 7);
  demand((forbidden & ((1 << size) - 1)) === 0);
}
