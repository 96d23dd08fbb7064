/** An operand as the exact path sees it. */

import { fromLittleEndian, toLittleEndian } from "../../../bus/bytes.ts";
import {
  DOUBLE,
  EXTENDED,
  type Float,
  type Format,
  fromInteger,
  SINGLE,
  unpack,
} from "../../float/format.ts";
import type { Fpu } from "./fpu.ts";

/** ST(index), or `size` bytes at a linear address. */
export interface Place {
  readonly index: number;
  readonly address: bigint;
  /** Zero for a register. */
  readonly size: number;
}

/** What a memory operand holds. */
export type Encoding = "float" | "integer";

export const FLOAT_FORMATS: Readonly<Record<number, Format>> = { 4: SINGLE, 8: DOUBLE, 10: EXTENDED };

export function readBits(fpu: Fpu, { index, address, size }: Place): bigint {
  return size ? fromLittleEndian(fpu.core.linear.readBytes(address, size)) : fpu.bits(index);
}

export function readNumber(fpu: Fpu, place: Place, encoding: Encoding): Float {
  if (!place.size) {
    return fpu.get(place.index);
  }
  const bits = readBits(fpu, place);
  return encoding === "float"
    ? unpack(FLOAT_FORMATS[place.size], bits)
    : fromInteger(BigInt.asIntN(8 * place.size, bits));
}

/** An unmasked exception keeps the bits from being written, but not the access from faulting. */
export function writeBits(fpu: Fpu, { index, address, size }: Place, bits: bigint): void {
  if (!size) {
    fpu.setBits(index, bits);
  } else if (fpu.proceeds) {
    fpu.core.linear.writeBytes(address, toLittleEndian(bits, size));
  } else {
    fpu.core.linear.checkWritable(address, size);
  }
}
