/** Compares floating point with the host where one path hands over to the next, which random inputs miss. */

import { expect, test } from "vitest";
import { ALL_EXCEPTIONS, EXCEPTION } from "../../float/environment.ts";
import { DOUBLE, type Format, maximumExponent, minimumExponent, SINGLE } from "../../float/format.ts";
import { MXCSR, sizeOf } from "../../float/sse-unit.ts";
import { VECTOR_SIZE } from "../../state.ts";
import { COMPARABLE_FORMS } from "../../testing/differential/catalogue.ts";
import { hostObstacle } from "../../testing/differential/host.ts";
import { type InstructionTrial, instructionTrials } from "../../testing/differential/instruction-trials.ts";
import { instructionLeeway } from "../../testing/differential/leeway.ts";
import type { Random } from "../../testing/differential/random.ts";
import { scaled, seeded } from "../../testing/differential/settings.ts";
import { FIELD, littleEndian, type State, XMM } from "../../testing/differential/snapshot.ts";
import { Tiers } from "../../testing/differential/tiers.ts";

const INPUTS_PER_FORM = 400;
const FLOAT_MNEMONIC = /^(h?add|h?sub|addsub|mul|div|sqrt|min|max|cmp|u?comi|round|dp|cvtt?)[ps][sd]($|2)/;

/** Exponents at which some test of the fast path, or some result, changes. */
function boundariesOf(format: Format): number[] {
  const { precision } = format;
  const highest = maximumExponent(format);
  const half = highest >> 1;
  const limits = [highest, highest - precision, half, half - precision, maximumExponent(SINGLE)];
  return [0, 0, precision, 31, 63, ...limits, ...limits.map((limit) => 1 - limit)];
}

function drawFraction(random: Random, width: number): bigint {
  const dropped = BigInt(random.below(width + 1));
  const allOnes = (1n << BigInt(width)) - 1n;
  return random.pick([0n, 1n, allOnes, random.bits(width), (random.bits(width) >> dropped) << dropped]);
}

function drawLane(random: Random, format: Format, exponent: number): Uint8Array {
  const { precision } = format;
  const highest = maximumExponent(format);
  const clamped = Math.min(Math.max(exponent, minimumExponent(format) - 1), highest + 1);
  const magnitude =
    (BigInt(clamped + highest) << BigInt(precision - 1)) | drawFraction(random, precision - 1);
  const sign = BigInt(random.oneIn(4)) << BigInt(8 * sizeOf(format) - 1);
  return littleEndian(random.oneIn(8) ? sign : sign | magnitude, sizeOf(format));
}

/** Often the same in every lane, so that no lane's exception hides a mistake about another's. */
function drawVector(random: Random, format: Format, boundary: number): Uint8Array {
  const draw = () => drawLane(random, format, boundary + random.between(-2, 1));
  const shared = random.oneIn(2) ? draw() : undefined;
  return Buffer.concat(Array.from({ length: VECTOR_SIZE / sizeOf(format) }, () => shared ?? draw()));
}

/** Mostly one bit away from a state that suits one of the paths in Wasm. */
function drawMxcsr(random: Random): number {
  const allMasked = ALL_EXCEPTIONS << MXCSR.MASKS_SHIFT;
  const flags = random.pick([0, EXCEPTION.INEXACT, ALL_EXCEPTIONS, ALL_EXCEPTIONS]);
  const flushing = random.oneIn(4) ? random.pick([MXCSR.DAZ, MXCSR.FTZ, MXCSR.DAZ | MXCSR.FTZ]) : 0;
  return (allMasked | flags | flushing) ^ (random.oneIn(4) ? 0 : 1 << random.below(16));
}

function drawInput(random: Random, { inputs, instruction }: InstructionTrial, format: Format): State {
  const snapshot = random.pick(inputs).snapshot.copy();
  const boundaries = boundariesOf(format);
  const common = random.oneIn(3) ? undefined : random.pick(boundaries);
  for (const operand of instruction.operands) {
    if (operand?.bits === 8 * VECTOR_SIZE) {
      snapshot.bytesOf(XMM[operand.index]).set(drawVector(random, format, common ?? random.pick(boundaries)));
    }
  }
  snapshot.set(FIELD.mxcsr, drawMxcsr(random));
  return { snapshot, patches: [] };
}

const obstacle = hostObstacle();
const tiers = new Tiers();
const forms = COMPARABLE_FORMS.filter(
  ({ mnemonic, name }) => FLOAT_MNEMONIC.test(mnemonic) && name.includes("xmm"),
);

test.for(forms)("$name", (form, { skip }) => {
  skip(obstacle !== undefined, obstacle);
  const random = seeded(`boundaries/${form.name}`);
  const format = /[ps]s($|2)/.test(form.mnemonic) ? SINGLE : DOUBLE;
  const encodings = instructionTrials(form).filter(({ instruction }) => instruction.accesses.length === 0);
  const length = Math.ceil(scaled(INPUTS_PER_FORM) / encodings.length);
  const trials = encodings.map((trial) => ({
    ...trial,
    inputs: Array.from({ length }, () => drawInput(random, trial, format)),
  }));
  const verdict = tiers.compare(trials, instructionLeeway);
  expect(verdict.whollyCompiled).toBeGreaterThan(0);
  expect(verdict.whollyCompiled).toBeLessThan(verdict.cases);
});
