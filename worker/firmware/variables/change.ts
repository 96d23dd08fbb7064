import { areEqual } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import type { NamedBytes } from "../description.ts";

export const NO_FLASH = "This firmware is a ROM, so it keeps its variables in RAM, and not in a store.";

/** An edit of a flash image, which is worked out elsewhere than where the image is kept. */
export interface FlashChange {
  readonly before: Uint8Array;
  readonly after: Uint8Array;
}

/** The one stretch of `present` to write. Refuses a change that was made from other contents. */
export function patchFor(
  present: NamedBytes & { readonly writable: boolean },
  { before, after }: FlashChange,
): { offset: number; bytes: Uint8Array } {
  if (!present.writable) throw new UserError(`${present.name} is read-only in this machine.`);
  if (!areEqual(present.bytes, before) || after.length !== before.length) {
    throw new UserError(`${present.name} has changed meanwhile. Try again.`);
  }
  const differs = (byte: number, index: number): boolean => byte !== before[index];
  const offset = Math.max(after.findIndex(differs), 0);
  return { offset, bytes: after.subarray(offset, after.findLastIndex(differs) + 1) };
}
