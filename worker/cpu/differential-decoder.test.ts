import iced from "iced-x86";
import { describe, expect, test } from "vitest";
import { hexOfBytes } from "../bus/bytes.ts";
import { Decoder } from "./decode/decoder.ts";
import type { Entry, Form } from "./decode/form.ts";
import { OPCODE_MAP } from "./decode/opcode-map.ts";
import { Rn } from "./decode/operand-codes.ts";
import { INVALID_OPCODE } from "./decode/refusals.ts";
import { MODE } from "./mode.ts";
import { resolveModel } from "./system/cpu-models.ts";
import { CATALOGUE, COMPARABLE_FORMS, NOT_COMPARABLE } from "./testing/differential/catalogue.ts";
import { guessEncoding } from "./testing/differential/encodings.ts";
import { identify } from "./testing/differential/iced.ts";
import { instructionEncodings } from "./testing/differential/instruction-trials.ts";
import type { Random } from "./testing/differential/random.ts";
import { IS_FILTERED, scaled, seeded } from "./testing/differential/settings.ts";

const decoder = new Decoder(resolveModel({ model: "max", features: {} }).features);
const FORMS_BY_CODE = new Map(CATALOGUE.map((form) => [form.code, form]));
const MODES = { 16: 0, 32: MODE.CODE_32, 64: MODE.LONG };

function decode(bytes: Uint8Array, bits: 16 | 32 | 64) {
  return decoder.decode(bytes, 0, MODES[bits] | MODE.PROTECTED | MODE.OSFXSR);
}

function formsIn(entry: Entry): Form[] {
  if (!entry) {
    return [];
  }
  return entry.by ? entry.entries.flatMap(formsIn) : [entry];
}

/** An instruction of later processors may be invalid here, or an older one with a prefix that it ignores. */
function disagreement(bytes: Uint8Array, bits: 16 | 32 | 64) {
  const theirs = identify(bytes, bits);
  const ours = decode(bytes, bits);
  // Whether a control or debug register beyond the eighth exists is decided when the move runs.
  const isCheckedLater = ours.form.operands.some(({ place }) => place === Rn.place) && ours.reg >= 8;
  if (!theirs || (isCheckedLater && theirs.code === iced.Code.INVALID)) {
    return undefined;
  }
  const form = FORMS_BY_CODE.get(theirs.code);
  if (theirs.code === iced.Code.INVALID || form?.mnemonic.startsWith("ud")) {
    return ours.form === INVALID_OPCODE ? undefined : `${ours.form.name} should be invalid`;
  }
  if (form && ours.form === INVALID_OPCODE) {
    return `${form.name} should be valid`;
  }
  const isSameLength = ours.form === INVALID_OPCODE || ours.length === theirs.length;
  return isSameLength ? undefined : `${iced.Code[theirs.code]} has the wrong length`;
}

/** One example of each kind of disagreement. */
function disagreements(samples: Iterable<Uint8Array>, bits: 16 | 32 | 64) {
  const found = new Map<string, string>();
  for (const bytes of samples) {
    const problem = disagreement(bytes, bits);
    if (problem) {
      found.set(problem, hexOfBytes(bytes.subarray(0, 8)));
    }
  }
  return Object.fromEntries(found);
}

const ESCAPES = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];
const PREFIXES = [[], [0x66], [0xf2], [0xf3], [0xf0]];
const OPCODES = ESCAPES.flatMap((escape) => Array.from({ length: 256 }, (_, last) => [...escape, last]));

/** Each reg field with a register and with memory. The x87 also tells its opcodes apart by r/m. */
function modRmBytes(random: Random, [first]: number[]) {
  const withMod = (mod: number, reg: number) => (mod << 6) | (reg << 3) | random.below(8);
  const fields = Array.from({ length: 8 }, (_, reg) => [
    withMod(3, reg),
    withMod(random.below(3), reg),
  ]).flat();
  const isX87 = (first & 0xf8) === 0xd8;
  return isX87 ? Array.from({ length: 256 }, (_, byte) => byte) : fields;
}

function* everyOpcode(bits: number) {
  const random = seeded(`opcodes ${bits}`);
  for (const prefix of PREFIXES) {
    for (const opcode of OPCODES) {
      for (const modRm of modRmBytes(random, opcode)) {
        const rex = bits === 64 && random.oneIn(2) ? [0x40 + random.below(16)] : [];
        const bytes = random.bytes(16);
        bytes.set([...prefix, ...rex, ...opcode, modRm]);
        yield bytes;
      }
    }
  }
}

function* everyForm(bits: number) {
  const random = seeded(`forms ${bits}`);
  for (const form of CATALOGUE) {
    for (let count = scaled(12); count > 0; count--) {
      yield guessEncoding(random, form, {
        bits,
        operand: random.pick(["register", "memory"]),
        prefixed: true,
      });
    }
  }
}

describe.skipIf(IS_FILTERED)("the decoder", () => {
  describe.each([16, 32, 64] as const)(
    "agrees with iced-x86 on lengths and validity in %i-bit code",
    (bits) => {
      test("for every opcode", () => {
        expect(disagreements(everyOpcode(bits), bits)).toEqual({});
      });

      test("for every form under random prefixes", () => {
        expect(disagreements(everyForm(bits), bits)).toEqual({});
      });
    },
  );

  test("has no unprivileged row that the comparison with the host misses", () => {
    const encodings = COMPARABLE_FORMS.flatMap(instructionEncodings);
    const reached = new Set(
      encodings.map(({ code, environment }) => decode(code.bytes, environment.bits).form),
    );
    const missed = Object.entries(OPCODE_MAP).flatMap(([opcode, entry]) =>
      formsIn(entry)
        .filter((form) => !form.privileged && !reached.has(form) && !(form.name in NOT_COMPARABLE))
        .map((form) => `${Number(opcode).toString(16)} ${form.name}`),
    );
    expect(missed).toEqual([]);
  });
});
