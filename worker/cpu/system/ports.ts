/** Accesses to I/O ports, with their permission checks and breakpoints. */

import type { AccessSize } from "../../bus/processor.ts";
import { CR4 } from "../architecture.ts";
import type { Core } from "../core.ts";
import { hasIoPrivilege, isVirtual8086 } from "./checks.ts";
import { anyBreakpointEnabled, matchBreakpoints } from "./debug.ts";
import { checkIoBitmap } from "./task-state.ts";

export function checkPermission(core: Core, port: number, size: number): void {
  if (core.state.cpl !== 0 && (isVirtual8086(core) || !hasIoPrivilege(core))) {
    checkIoBitmap(core, port, size);
  }
}

function checkPort(core: Core, port: number, size: number): void {
  checkPermission(core, port, size);
  if (anyBreakpointEnabled(core) && core.state.cr4 & CR4.DE) {
    core.system.internal.debugTraps |= matchBreakpoints(core, "port", BigInt(port), size);
  }
}

export function readPort(core: Core, port: number, size: number): number {
  checkPort(core, port, size);
  return core.wiring.ports.read(port, size as AccessSize);
}

export function writePort(core: Core, port: number, size: number, value: number): void {
  checkPort(core, port, size);
  core.wiring.ports.write(port, size as AccessSize, value);
}

/** Moves what the device can at once of `length` bytes at a host address, and returns how many. */
export function stringMover(
  direction: "read" | "write",
): (core: Core, port: number, size: number, address: number, length: number) => number {
  return (core, port, size, address, length) => {
    if (address === 0 || anyBreakpointEnabled(core)) return 0;
    const memory = core.memory.slice({ start: address, size: length });
    return core.wiring.ports.moveString?.(direction, port, size as AccessSize, memory) ?? 0;
  };
}
