/** Register-based invalidation (VT-d, section 6.5.1). Each command is done by the time that it is written. */

import { Device, declareState, u64 } from "../../bus/device.ts";
import { field, mask, type RegisterList, wideRegister } from "./registers.ts";
import type { TranslationCache } from "./translation-cache.ts";

export const IOTLB_REGISTERS = 0xf0;

const REGISTER = { contextCommand: 0x28, pages: IOTLB_REGISTERS, iotlbCommand: IOTLB_REGISTERS + 8 } as const;
const START = mask(63, 63);
/** Where each command reports the granularity that was carried out: zero for a malformed request. */
const CONTEXT_RESULT = { shift: 59n, bits: mask(60, 59) } as const;
const IOTLB_RESULT = { shift: 57n, bits: mask(58, 57) } as const;

const STATE = declareState("vt-d-invalidation", 1, {
  contextCommand: u64(),
  pages: u64(),
  iotlbCommand: u64(),
});

function finished(command: bigint, result: { shift: bigint; bits: bigint }, granularity: number): bigint {
  return (command & ~(START | result.bits)) | (BigInt(granularity) << result.shift);
}

export class InvalidationRegisters extends Device<typeof STATE> {
  constructor(private readonly cache: TranslationCache) {
    super(STATE);
  }

  get registers(): RegisterList {
    const { state } = this;
    return [
      ...wideRegister(
        REGISTER.contextCommand,
        () => state.contextCommand,
        (value) => (state.contextCommand = value & START ? this.invalidateContexts(value) : value),
      ),
      ...wideRegister(
        REGISTER.pages,
        () => state.pages,
        (value) => (state.pages = value),
      ),
      ...wideRegister(
        REGISTER.iotlbCommand,
        () => state.iotlbCommand,
        (value) => (state.iotlbCommand = value & START ? this.invalidatePages(value) : value),
      ),
    ];
  }

  private invalidateContexts(command: bigint): bigint {
    const granularity = field(command, 62, 61);
    const done = this.cache.invalidateContexts({
      granularity,
      domain: field(command, 15, 0),
      requester: field(command, 31, 16),
      functionMask: field(command, 33, 32),
    });
    return finished(command, CONTEXT_RESULT, done ? granularity : 0);
  }

  private invalidatePages(command: bigint): bigint {
    const granularity = field(command, 61, 60);
    const domain = field(command, 47, 32);
    const done = this.cache.invalidatePages({ granularity, domain, pages: this.state.pages });
    return finished(command, IOTLB_RESULT, done ? granularity : 0);
  }
}
