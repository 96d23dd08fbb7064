import type { MachineMemory } from "../bus/layout.ts";
import { SCRATCH } from "./scratch.ts";

/**
 * An exception in the guest. A helper throws it, before it has changed anything, to abandon its instruction.
 * It is no `Error`, since a stack trace would cost more than the whole delivery.
 */
export class Fault {
  constructor(
    readonly vector: number,
    /** Ignored for vectors that push none. */
    readonly errorCode = 0,
  ) {}
}

const start = SCRATCH.pendingFault;

/** Where Wasm describes the fault that it reports. A page fault has already set CR2. */
export const PENDING_FAULT = {
  vector: { kind: "i32", address: start },
  errorCode: { kind: "i32", address: start + 4 },
} as const;

export function takePendingFault({ words }: MachineMemory): Fault {
  return new Fault(words[PENDING_FAULT.vector.address / 4], words[PENDING_FAULT.errorCode.address / 4]);
}

/** Hands a caught fault over to Wasm. Anything else is a bug, and is thrown on. */
export function setPendingFault({ words }: MachineMemory, caught: unknown): void {
  if (!(caught instanceof Fault)) {
    throw caught;
  }
  words[PENDING_FAULT.vector.address / 4] = caught.vector;
  words[PENDING_FAULT.errorCode.address / 4] = caught.errorCode;
}
