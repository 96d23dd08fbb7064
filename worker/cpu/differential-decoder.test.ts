import iced from "iced-x86";
import { describe, expect, test } from "vitest";
import { Decoder } from "./decode/decoder.ts";
import type { Entry, Form } from "./decode/form.ts";
import { OPCODE_MAP } from "./decode/opcode-map.ts";
import { INVALID_OPCODE } from "./decode/refusals.ts";
import { MODE } from "./mode.ts";
import { resolveModel } from "./system/cpu-models.ts";
import { CATALOGUE, COMPARABLE_FORMS, NOT_COMPARABLE } from "./testing/differential/catalogue.ts";
import { guessEncoding } from "./testing/differential/encodings.ts";
import { hexBytes, identify } from "./testing/differential/iced.ts";
import { instructionEncodings } from "./testing/differential/instruction-trials.ts";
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

/** Forms of later processors, with the reason why ours may decode them differently, are not compared. */
function disagreement(bytes: Uint8Array, bits: 16 | 32 | 64) {
  const theirs = identify(bytes, bits);
  const ours = decode(bytes, bits);
  if (!theirs) {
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
      found.set(problem, hexBytes(bytes.subarray(0, 8)));
    }
  }
  return Object.fromEntries(found);
}

function* everyOpcode(bits: number) {
  const random = seeded(`opcodes ${bits}`);
  const escapes = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];
  const prefixes = [[], [0x66], [0xf2], [0xf3], [0xf0]];
  for (const start of escapes.flatMap((escape) => prefixes.map((prefix) => ({ prefix, escape })))) {
    for (let opcode = 0; opcode < 256; opcode++) {
      for (let shape = 0; shape < 16; shape++) {
        const mod = shape < 8 ? 3 : random.below(3);
        const rex = bits === 64 && random.oneIn(2) ? [0x40 + random.below(16)] : [];
        const bytes = random.bytes(16);
        bytes.set([
          ...start.prefix,
          ...rex,
          ...start.escape,
          opcode,
          (mod << 6) | ((shape & 7) << 3) | random.below(8),
        ]);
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
