/** Random encodings of a form: guesses from its opcode, kept if iced-x86 decodes them as that form. */

import { MAXIMUM_INSTRUCTION_LENGTH } from "../../architecture.ts";
import type { CatalogueForm } from "./catalogue.ts";
import { identify } from "./iced.ts";
import type { Random } from "./random.ts";

const PREFIX = { OPERAND_SIZE: 0x66, ADDRESS_SIZE: 0x67, LOCK: 0xf0, REPEATS: [0xf2, 0xf3] } as const;
const SEGMENT_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
const REX = { PRESENT: 0x40, W: 8, R: 4, RXB: 7 } as const;
const REGISTER_MOD = 0xc0;
const ATTEMPTS = 24;

/** A ModRM byte with an empty reg field and the bytes that follow it, with the REX.X and REX.B they need. */
export interface Addressing {
  readonly bytes: readonly number[];
  readonly rexBits: number;
}

export interface EncodingWish {
  readonly bits: number;
  /** What the r/m operand should be, where there is a choice. */
  readonly operand: "register" | "memory" | Addressing;
  /** Whether to add segment, address-size and meaningless prefixes. */
  readonly prefixed: boolean;
}

function legacyPrefixes(random: Random, form: CatalogueForm, wish: EncodingWish): number[] {
  const { bits, prefixed, operand } = wish;
  const prefixes: number[] = [];
  const defaultSize = Math.min(bits, 32);
  if (form.operandSize !== 0 && form.operandSize !== 64 && form.operandSize !== defaultSize) {
    prefixes.push(PREFIX.OPERAND_SIZE);
  } else if (prefixed && random.oneIn(8)) {
    prefixes.push(PREFIX.OPERAND_SIZE);
  }
  if (form.addressSize === 0 ? prefixed && random.oneIn(2) : form.addressSize !== bits) {
    prefixes.push(PREFIX.ADDRESS_SIZE);
  }
  if (prefixed && !random.oneIn(3)) {
    prefixes.push(random.pick(SEGMENT_PREFIXES));
  }
  if (form.isLockable && operand !== "register" && random.oneIn(4)) {
    prefixes.push(PREFIX.LOCK);
  }
  // On AMD, a repeat prefix overrides the condition of LOOPE and LOOPNE.
  const mayIgnoreRepeat = prefixed && form.mandatoryPrefix.length === 0 && !form.mnemonic.startsWith("loop");
  if (form.isRepeatable ? !random.oneIn(3) : mayIgnoreRepeat && random.oneIn(12)) {
    prefixes.push(random.pick(PREFIX.REPEATS));
  }
  return random.shuffled([...prefixes, ...form.mandatoryPrefix]);
}

function rexPrefix(random: Random, form: CatalogueForm, { bits, operand }: EncodingWish): number[] {
  if (bits !== 64) {
    return [];
  }
  let rex = random.oneIn(2) ? REX.PRESENT | (random.word() & REX.RXB) : 0;
  if (typeof operand === "object") {
    rex = (rex & (REX.PRESENT | REX.R)) | operand.rexBits;
  }
  if (form.operandSize === 64 ? !random.oneIn(3) : random.oneIn(8)) {
    rex |= REX.W;
  }
  return rex === 0 ? [] : [REX.PRESENT | rex];
}

/** A SIB byte and the forms without a base get more than their share. */
function operandBytes(random: Random, { extension }: CatalogueForm, { operand }: EncodingWish): number[] {
  const reg = extension ?? random.below(8);
  if (typeof operand === "object") {
    return [operand.bytes[0] | (reg << 3), ...operand.bytes.slice(1)];
  }
  if (operand === "register") {
    return [REGISTER_MOD | (reg << 3) | (random.oneIn(8) ? reg : random.below(8))];
  }
  const rm = random.oneIn(3) ? random.pick([4, 4, 5]) : random.below(8);
  return [(random.below(3) << 6) | (reg << 3) | rm];
}

/** The bytes of `form` with random ones after them. Nothing checks that they are valid. */
export function guessEncoding(random: Random, form: CatalogueForm, wish: EncodingWish): Uint8Array {
  const opcode = [...form.opcode];
  opcode[opcode.length - 1] += form.hasRegisterInOpcode ? random.below(8) : 0;
  const bytes = random.bytes(2 * MAXIMUM_INSTRUCTION_LENGTH);
  bytes.set([
    ...legacyPrefixes(random, form, wish),
    ...rexPrefix(random, form, wish),
    ...opcode,
    ...(form.hasModRm ? operandBytes(random, form, wish) : []),
  ]);
  return bytes;
}

/** Undefined if the form has no such encoding, as when it takes no memory operand. */
export function encode(random: Random, form: CatalogueForm, wish: EncodingWish): Uint8Array | undefined {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const bytes = guessEncoding(random, form, wish);
    const found = identify(bytes, wish.bits);
    if (found?.code === form.code) {
      return bytes.slice(0, found.length);
    }
  }
  return undefined;
}
