import { reserveScratch } from "./state.ts";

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

const start = reserveScratch(8);

/** Where Wasm describes the fault that it reports. A page fault has already set CR2. */
export const PENDING_FAULT = {
  vector: { kind: "i32", address: start },
  errorCode: { kind: "i32", address: start + 4 },
} as const;
