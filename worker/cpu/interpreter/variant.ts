import type { Instruction } from "../decode/instruction.ts";
import { NO_REGISTER } from "../state.ts";
import type { Handler } from "./handlers.ts";

/** What an address is made of, besides its displacement. */
export const ADDRESSING = { BASE: 0, BASE_AND_INDEX: 1, RIP: 2 } as const;

export function addressingOf({ ripRelative, index }: Instruction): number {
  if (ripRelative) {
    return ADDRESSING.RIP;
  }
  return index === NO_REGISTER ? ADDRESSING.BASE : ADDRESSING.BASE_AND_INDEX;
}

/**
 * What a record's slot stands for: a handler's work, with more that is known of the record. The handler does
 * for all its variants, but the main loop can have shorter code for each.
 */
export class Variant {
  /** How many records it has suited lately. */
  uses = 0;
  isInlined = false;
  /** Its place in `HANDLERS`, or 0 while it has none. */
  slot = 0;
  /** The variants that go on to run the next record too, by the variant of that record. */
  readonly pairs = new Map<Variant, Variant>();

  constructor(
    readonly handler: Handler,
    readonly addressing: number,
    /** For a pair, the variant of the next record. */
    readonly second?: Variant,
  ) {}
}
