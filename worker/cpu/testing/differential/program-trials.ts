/** Trials of random programs, which find the faults that lie between instructions. */

import { PAGE_SIZE } from "../../../bus/layout.ts";
import { ARITHMETIC_FLAGS, VECTOR } from "../../architecture.ts";
import { CS, DS, RSP, SS } from "../../state.ts";
import {
  CODE,
  DATA,
  type Environment,
  FLAT_32,
  LONG,
  READ_ONLY,
  SEGMENTED_16,
  SEGMENTED_32,
  STACK,
} from "./address-space.ts";
import { assemble } from "./assembler.ts";
import type { Case, Mask } from "./comparison.ts";
import { ignoreFlags } from "./leeway.ts";
import { PALETTE } from "./program-instructions.ts";
import * as shapes from "./program-shapes.ts";
import { ProgramWriter } from "./program-writer.ts";
import type { Random } from "./random.ts";
import { randomSnapshot } from "./registers.ts";
import { seeded } from "./settings.ts";
import { FIELD, GENERAL, OFFSET, type State, type Trial } from "./snapshot.ts";
import { floatsFor } from "./values.ts";

export interface ProgramTrial extends Trial {
  /** For each statement's offset in the code segment, the `RflagsBits` that are undefined before it. */
  readonly undefinedFlags: ReadonlyMap<number, number>;
}

const { moves, arithmetic, shifts, flagReaders, integer, vector, x87AndMmx } = PALETTE;
const { branch, loop, call, stackFrame, accessRun } = shapes;
const GENERAL_PALETTES = [moves, arithmetic, arithmetic, shifts, flagReaders, integer];

const THEMES: Record<string, shapes.Recipe> = {
  flags: {
    palettes: [arithmetic, shifts, flagReaders, flagReaders],
    shapes: [branch, branch, loop, shapes.flagsOnStack, shapes.division],
  },
  loops: {
    palettes: GENERAL_PALETTES,
    shapes: [branch, loop, loop, shapes.walkingLoop, shapes.computedJump],
  },
  calls: {
    palettes: GENERAL_PALETTES,
    shapes: [call, call, shapes.mismatchedCall, stackFrame, branch, loop],
  },
  memory: {
    palettes: GENERAL_PALETTES,
    shapes: [
      accessRun,
      accessRun,
      stackFrame,
      shapes.indexedAccess,
      shapes.stringOperation,
      shapes.walkingLoop,
    ],
  },
  faults: { palettes: GENERAL_PALETTES, shapes: [shapes.occasionalFault, accessRun, branch, loop, call] },
  sse: { palettes: [vector, vector, arithmetic, flagReaders], shapes: [branch, loop, call, accessRun] },
  "x87-and-mmx": { palettes: [x87AndMmx, x87AndMmx, arithmetic], shapes: [branch, loop, call] },
  "self-modifying": { palettes: GENERAL_PALETTES, shapes: [shapes.selfModification, branch, call] },
};

export const RECIPES: Record<string, shapes.Recipe> = {
  ...THEMES,
  mixed: {
    palettes: Object.values(THEMES).flatMap((recipe) => recipe.palettes),
    shapes: Object.values(THEMES).flatMap((recipe) => recipe.shapes),
    longest: 12,
  },
};

const USUAL_LONGEST = 5;
const ENVIRONMENTS = [LONG, LONG, LONG, LONG, LONG, FLAT_32, FLAT_32, SEGMENTED_32, SEGMENTED_16];
const INPUTS_PER_PROGRAM = 8;

/** Mostly where runs of accesses cross from one page into the next, and sometimes where they fault. */
function pointerTarget(random: Random): number {
  const middle = DATA.start + PAGE_SIZE;
  const anchor = random.oneIn(8)
    ? random.pick([DATA.start, READ_ONLY.start])
    : middle - random.pick([0, 0, 0x800]);
  return anchor + 16 * random.between(-4, 4);
}

function stackTop(random: Random): number {
  const anchor = random.oneIn(12) ? STACK.start : STACK.start + PAGE_SIZE;
  return anchor + (random.oneIn(4) ? random.below(64) : 16 * random.below(5));
}

function makeInput({ random, environment, pointers }: ProgramWriter, entry: number): State {
  const isOrdinary = random.oneIn(2);
  const xmm = floatsFor(random.pick(["float32", "float64", "int16"]), isOrdinary);
  const x87 = floatsFor("float80", isOrdinary);
  const snapshot = randomSnapshot(random, environment, entry, { general: "int64", xmm, x87 });
  const point = (index: number, address: number, segment: number): void =>
    snapshot.set(GENERAL[index], address - environment.segments[segment].base);
  pointers.forEach((index) => point(index, pointerTarget(random), DS));
  point(RSP, stackTop(random), SS);
  return { snapshot, patches: [] };
}

function writeProgram(name: string, index: number): { writer: ProgramWriter; address: number } {
  const random = seeded(`${name} ${index}`);
  const environment: Environment = random.pick(ENVIRONMENTS);
  const address = CODE.start + PAGE_SIZE - (random.oneIn(2) ? random.between(1, 100) : 0xc00);
  const writer = new ProgramWriter(random, environment, `${index}`, address - environment.segments[CS].base);
  const recipe = RECIPES[name];
  shapes.body(
    { writer, recipe, functions: [], depth: 0 },
    random.between(1, recipe.longest ?? USUAL_LONGEST),
  );
  writer.emit("int3");
  return { writer, address };
}

export function programTrials(name: string, first: number, count: number): ProgramTrial[] {
  const programs = Array.from({ length: count }, (_, index) => writeProgram(name, first + index));
  return assemble(programs.map(({ writer }) => writer.finish())).map((output, index) => {
    const { writer, address } = programs[index];
    const { environment, undefinedBefore } = writer;
    const length = output.length - 2 * undefinedBefore.length;
    const distances = Buffer.from(output.subarray(length));
    const origin = address - environment.segments[CS].base;
    return {
      environment,
      code: { address, bytes: output.subarray(0, length) },
      inputs: Array.from({ length: INPUTS_PER_PROGRAM }, () => makeInput(writer, address)),
      undefinedFlags: new Map(
        undefinedBefore.map((flags, at) => [origin + distances.readUint16LE(2 * at), flags]),
      ),
    };
  });
}

export function programLeeway({ trial, expected }: Case & { trial: ProgramTrial }, mask: Mask): void {
  const { vector: ending, view } = expected.snapshot;
  const statement = view.getUint32(OFFSET.rip, true) - Number(ending === VECTOR.BP);
  ignoreFlags(mask, trial.undefinedFlags.get(statement) ?? 0);
  if (ending === VECTOR.DE) {
    // A division leaves the flags undefined even if it faults.
    mask.ignore(FIELD.flags, ARITHMETIC_FLAGS);
  }
}
