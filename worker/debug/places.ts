/** Addresses as people write them: a number, or a driver or a register with an offset. */

import { UserError } from "../bus/user-error.ts";
import type { LoadedImage } from "../inspect/boot-timeline.ts";
import { hex } from "../inspect/fields.ts";

export interface Place {
  /** Of a driver or a register. */
  readonly name?: string;
  /** Absent for a name that stands alone. */
  readonly offset?: bigint;
}

/** WinDbg writes a backtick between an address's halves. */
const NUMBER = /^(?:0x)?([\da-f][\da-f_`]*)h?$/i;
const NAMED = /^\$?([a-z][\w.-]*?)(?:\.efi)?(?:\s*\+\s*(\S+))?$/i;
const SEGMENTED = /^([\da-f]{1,4}):([\da-f]{1,4})$/i;
const PARAGRAPH = 16n;

function parseNumber(text: string): bigint | undefined {
  const digits = NUMBER.exec(text)?.[1].replaceAll(/[_`]/g, "");
  if (digits === undefined) return undefined;
  const value = BigInt(`0x${digits}`);
  if (BigInt.asUintN(64, value) !== value) throw new UserError("An address must fit in 64 bits.");
  return value;
}

/** Numbers are hexadecimal, with or without 0x. */
export function parsePlace(typed: string): Place {
  const text = typed.trim();
  const address = parseNumber(text);
  if (address !== undefined) return { offset: address };
  const segmented = SEGMENTED.exec(text);
  if (segmented) return { offset: BigInt(`0x${segmented[1]}`) * PARAGRAPH + BigInt(`0x${segmented[2]}`) };
  const [, name, offsetText] = NAMED.exec(text) ?? [];
  const offset = offsetText ? parseNumber(offsetText) : undefined;
  if (!name || (offsetText && offset === undefined)) {
    throw new UserError("Type a hexadecimal address, or a name and an offset, such as DxeCore+1A0.");
  }
  return { name, offset };
}

export function formatPlace({ name, offset }: Place): string {
  return [name, offset === undefined ? undefined : `0x${hex(offset)}`].filter(Boolean).join("+");
}

/** A driver's name alone means its entry point. Of two with one name, the later counts. */
export function findInImages({ name, offset }: Place, images: readonly LoadedImage[]): bigint | undefined {
  const image = images.findLast((candidate) => candidate.name.toLowerCase() === name?.toLowerCase());
  if (!image) return undefined;
  return BigInt.asUintN(64, offset === undefined ? BigInt(image.entryPoint) : BigInt(image.address) + offset);
}

/** `Driver+0x1A0`, if a driver that is still loaded holds the address. */
export function nameAddress(address: bigint, images: readonly LoadedImage[]): string | undefined {
  const image = images.findLast(
    ({ address: start, size = 0, failure }) => !failure && address >= start && address < start + size,
  );
  return image?.name ? formatPlace({ name: image.name, offset: address - BigInt(image.address) }) : undefined;
}
