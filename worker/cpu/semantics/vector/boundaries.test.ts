/** Compares floating point with the host where one path hands over to the next, which random inputs miss. */

import { expect, test } from "vitest";
import { toLittleEndian } from "../../../bus/bytes.ts";
import { ALL_EXCEPTIONS, EXCEPTION } from "../../float/environment.ts";
import { DOUBLE, type Format, maximumExponent, minimumExponent, SINGLE } from "../../float/format.ts";
import { MXCSR, sizeOf } from "../../float/sse-unit.ts";
import { VECTOR_SIZE } from "../../state.ts";
import { COMPARABLE_FORMS } from "../../testing/differential/catalogue.ts";
import { hostObstacle } from "../../testing/differential/host.ts";
import { listing } from "../../testing/differential/iced.ts";
import { type InstructionTrial, instructionTrials } from "../../testing/differential/instruction-trials.ts";
import { instructionLeeway } from "../../testing/differential/leeway.ts";
import type { Random } from "../../testing/differential/random.ts";
import { scaled, seeded } from "../../testing/differential/settings.ts";
import { FIELD, type Field, type Snapshot, type State, XMM } from "../../testing/differential/snapshot.ts";
import { Tiers } from "../../testing/differential/tiers.ts";

const INPUTS_PER_FORM = 300;
const ALL_MASKED = ALL_EXCEPTIONS << MXCSR.MASKS_SHIFT;
const NEARBY = [-2, -1, 0, 1];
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
  return toLittleEndian(random.oneIn(8) ? sign : sign | magnitude, sizeOf(format));
}

function fill(format: Format, draw: () => Uint8Array): Uint8Array {
  return Buffer.concat(Array.from({ length: VECTOR_SIZE / sizeOf(format) }, draw));
}

/** Often the same in every lane, so that no lane's exception hides a mistake about another's. */
function drawVector(random: Random, format: Format, boundary: number): Uint8Array {
  const draw = () => drawLane(random, format, boundary + random.pick(NEARBY));
  const shared = random.oneIn(2) ? draw() : undefined;
  return fill(format, () => shared ?? draw());
}

/** Mostly one bit away from a state that suits one of the paths in Wasm. */
function drawMxcsr(random: Random): number {
  const flags = random.pick([0, EXCEPTION.INEXACT, ALL_EXCEPTIONS, ALL_EXCEPTIONS]);
  const flushing = random.oneIn(4) ? random.pick([MXCSR.DAZ, MXCSR.FTZ, MXCSR.DAZ | MXCSR.FTZ]) : 0;
  return (ALL_MASKED | flags | flushing) ^ (random.oneIn(4) ? 0 : 1 << random.below(16));
}

function namedRegisters({ code, environment }: InstructionTrial): Field[] {
  const words = listing(code.bytes, environment.bits, 0)[0].split(/\W/);
  return XMM.filter(({ name }) => words.includes(name));
}

interface Subject {
  readonly format: Format;
  readonly registers: readonly Field[];
  readonly background: Snapshot;
}

function inputOf({ registers, background }: Subject, mxcsr: number, draw: () => Uint8Array): State {
  const snapshot = background.copy();
  registers.forEach((register) => snapshot.bytesOf(register).set(draw()));
  snapshot.set(FIELD.mxcsr, mxcsr);
  snapshot.set(FIELD.x87Status, 0);
  return { snapshot, patches: [] };
}

function randomInput(random: Random, subject: Subject): State {
  const { format } = subject;
  const boundaries = boundariesOf(format);
  const common = random.oneIn(2) ? undefined : random.pick(boundaries);
  return inputOf(subject, drawMxcsr(random), () =>
    drawVector(random, format, common ?? random.pick(boundaries)),
  );
}

/** Every lane of both operands at each exponent in turn. Flushing gives away a tiny result that is exact. */
function sweep(random: Random, subject: Subject): State[] {
  const { format } = subject;
  const exponents = boundariesOf(format).flatMap((boundary) => NEARBY.map((distance) => boundary + distance));
  return exponents.map((exponent) =>
    inputOf(subject, ALL_MASKED | EXCEPTION.INEXACT | MXCSR.FTZ, () =>
      fill(format, () => drawLane(random, format, exponent)),
    ),
  );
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
  const trials = encodings.map((trial) => {
    const registers = namedRegisters(trial);
    expect(registers).not.toHaveLength(0);
    const subjects = trial.inputs.map(({ snapshot }) => ({ format, registers, background: snapshot }));
    const inputs = Array.from({ length }, () => randomInput(random, random.pick(subjects)));
    return { ...trial, inputs: [...inputs, ...sweep(random, subjects[0])] };
  });
  const verdict = tiers.compare(trials, instructionLeeway);
  expect(verdict.whollyCompiled).toBeGreaterThan(0);
  expect(verdict.whollyCompiled).toBeLessThan(verdict.cases);
});
