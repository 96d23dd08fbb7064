/** The constructs that random programs are built from. Every program ends, whatever its inputs. */

import { CS, DS, ES, RAX, RCX, RDI, RSI, RSP, SS } from "../../state.ts";
import { DATA, READ_ONLY } from "./address-space.ts";
import type { CatalogueForm } from "./catalogue.ts";
import { type Address, emitInstruction, PALETTE } from "./program-instructions.ts";
import {
  ARITHMETIC,
  COUNTING,
  LOGIC,
  type ProgramWriter,
  registerName,
  STATUS_FLAGS,
} from "./program-writer.ts";

/** What one kind of program is made of. Repeating an item makes it likelier. */
export interface Recipe {
  readonly palettes: readonly (readonly CatalogueForm[])[];
  readonly shapes: readonly Shape[];
  /** The most constructs at the outermost level. */
  readonly longest?: number;
}

export interface Context {
  readonly writer: ProgramWriter;
  readonly recipe: Recipe;
  /** Functions that are complete, and so can be called without recursion. */
  readonly functions: string[];
  readonly depth: number;
}

export type Shape = (context: Context) => void;

const CONDITIONS = "o no b ae e ne be a s ns p np l ge le g".split(" ");
const DEEPEST = 3;

function anyAddress({ random, pointers }: ProgramWriter): Address {
  const displacement = random.oneIn(3) ? 16 * random.between(-10, 10) : random.between(-40, 40);
  return { base: random.pick(pointers), displacement };
}

function straightLine({ writer, recipe }: Context): void {
  const { random } = writer;
  for (let count = random.between(1, 4); count > 0; count--) {
    emitInstruction(writer, random.pick(recipe.palettes), random.oneIn(3) ? anyAddress(writer) : undefined);
  }
}

/** A few constructs, one level further in. */
export function body(context: Context, count = context.writer.random.between(1, 2)): void {
  const inner = { ...context, depth: context.depth + 1 };
  const { random } = context.writer;
  for (let index = 0; index < count; index++) {
    const isLeaf = inner.depth > DEEPEST || random.below(DEEPEST + 2) < inner.depth;
    (isLeaf ? straightLine : random.pick(context.recipe.shapes))(inner);
  }
}

function jumpSometimes(writer: ProgramWriter, label: string): void {
  writer.transfer(`j${writer.random.pick(CONDITIONS)} ${label}`);
}

export function branch(context: Context): void {
  const { writer } = context;
  const [otherwise, join] = [writer.newLabel(), writer.newLabel()];
  jumpSometimes(writer, otherwise);
  body(context);
  if (writer.random.oneIn(2)) {
    (writer.random.oneIn(3) ? jumpSometimes : jump)(writer, join);
  }
  writer.place(otherwise);
  body(context, writer.random.below(2));
  writer.place(join);
}

function jump(writer: ProgramWriter, label: string): void {
  writer.transfer(`jmp ${label}`);
}

/** Runs `write` with the counter set, and saved if an outer loop needs it. */
function withCounter(writer: ProgramWriter, count: number, write: (counter: string) => void): void {
  const counter = writer.full(writer.counter);
  const wasInUse = writer.counterInUse;
  if (wasInUse) {
    writer.emit(`push ${counter}`);
  }
  writer.emit(`mov ${counter}, ${count}`);
  writer.counterInUse = true;
  write(counter);
  writer.counterInUse = wasInUse;
  if (wasInUse) {
    writer.emit(`pop ${counter}`);
  }
}

/** Some ways of counting keep flags alive around the back edge. */
function repeatFrom(writer: ProgramWriter, counter: string, label: string): void {
  writer.define();
  const way = writer.random.below(3);
  if (way === 0 && writer.scratch.includes(RCX)) {
    const done = writer.newLabel();
    const count = writer.full(RCX);
    writer.emit(`mov ${count}, ${counter}`);
    writer.emit(`lea ${counter}, [${registerName(writer.counter, Math.max(writer.bits, 32))} - 1]`);
    writer.transfer(`j${count}z ${done}`);
    jump(writer, label);
    writer.place(done);
  } else {
    writer.emit(way === 1 ? `dec ${counter}` : `sub ${counter}, 1`, way === 1 ? COUNTING : ARITHMETIC);
    writer.transfer(`${writer.random.pick(["jnz", "jg", "jns"])} ${label}`);
  }
}

/** May be left early, and may be entered in the middle, which makes it irreducible. */
export function loop(context: Context): void {
  const { writer } = context;
  const { random } = writer;
  const [head, middle, exit] = [writer.newLabel(), writer.newLabel(), writer.newLabel()];
  withCounter(writer, random.between(1, 5), (counter) => {
    if (random.oneIn(3)) {
      jumpSometimes(writer, middle);
    }
    writer.place(head);
    body(context, 1);
    if (random.oneIn(3)) {
      jumpSometimes(writer, random.pick([middle, exit]));
      body(context, 1);
    }
    writer.place(middle);
    body(context, random.below(2));
    repeatFrom(writer, counter, head);
    writer.place(exit);
  });
}

/** Long enough that slices end inside it. Its pointer walks across pages, and perhaps off them. */
export function walkingLoop(context: Context): void {
  const { writer, recipe, depth } = context;
  const { random } = writer;
  const base = random.pick(writer.pointers);
  const head = writer.newLabel();
  const mayBeLong = depth === 1 && !writer.counterInUse;
  withCounter(writer, random.between(2, mayBeLong ? 400 : 6), (counter) => {
    writer.emit(`push ${writer.full(base)}`);
    writer.place(head);
    emitInstruction(writer, random.pick(recipe.palettes), { base, displacement: 0 });
    straightLine(context);
    writer.emit(`lea ${writer.full(base)}, [${writer.full(base)} + ${random.pick([1, 4, 8, 16, -8, -16])}]`);
    repeatFrom(writer, counter, head);
    writer.emit(`pop ${writer.full(base)}`);
  });
}

/** Defines a function out of line, and gives its label. */
function defineFunction(context: Context, write: () => void): string {
  const { writer } = context;
  const [entry, after] = [writer.newLabel(), writer.newLabel()];
  const wasInUse = writer.counterInUse;
  jump(writer, after);
  writer.place(entry);
  writer.counterInUse = true;
  write();
  writer.counterInUse = wasInUse;
  writer.transfer("ret");
  writer.place(after);
  return entry;
}

function callTo(writer: ProgramWriter, entry: string): void {
  const target = writer.anyScratch();
  const isIndirect = writer.random.oneIn(3);
  writer.define();
  if (isIndirect) {
    writer.emit(`mov ${target}, offset ${writer.offsetOf(entry)}`);
  }
  writer.transfer(`call ${isIndirect ? target : entry}`);
  writer.place(writer.newLabel());
}

export function call(context: Context): void {
  const { writer, functions } = context;
  if (functions.length === 0 || writer.random.oneIn(2)) {
    // Callees call only older functions, and only one each, so that the work stays bounded.
    const callable = functions.slice(-1);
    functions.push(defineFunction(context, () => body({ ...context, functions: callable })));
  }
  callTo(writer, writer.random.pick(functions));
}

/** Calls that never return, returns that no call led to, and returns to somewhere else. */
export function mismatchedCall(context: Context): void {
  const { writer } = context;
  const [target, scratch] = [writer.newLabel(), writer.anyScratch()];
  const loadTarget = `mov ${scratch}, offset ${writer.offsetOf(target)}`;
  const drop = `pop ${scratch}`;
  const ways = [
    () => writer.transfer(`call ${target}`),
    () => [loadTarget, `push ${scratch}`, "ret"].forEach((line) => writer.transfer(line)),
    () => [loadTarget, `jmp ${scratch}`].forEach((line) => writer.transfer(line)),
    () =>
      callTo(
        writer,
        defineFunction(context, () =>
          [drop, loadTarget, `push ${scratch}`].forEach((line) => writer.transfer(line)),
        ),
      ),
    () => {
      const skipsCaller = defineFunction(context, () => writer.emit(drop));
      callTo(
        writer,
        defineFunction(context, () => callTo(writer, skipsCaller)),
      );
      jump(writer, target);
    },
  ];
  const way = writer.random.pick(ways);
  writer.define();
  way();
  straightLine(context);
  writer.place(target);
  if (way === ways[0]) {
    writer.emit(drop);
  }
}

/** A jump through a register whose target differs from run to run. */
export function computedJump(context: Context): void {
  const { writer } = context;
  const labels = [writer.newLabel(), writer.newLabel()];
  const registers = writer.random.shuffled(writer.scratch).map((index) => writer.full(index));
  writer.define();
  labels.forEach((label, index) => writer.emit(`mov ${registers[index]}, offset ${writer.offsetOf(label)}`));
  writer.emit(`cmov${writer.random.pick(CONDITIONS)} ${registers[0]}, ${registers[1]}`);
  writer.transfer(`jmp ${registers[0]}`);
  for (const label of labels) {
    writer.place(label);
    body(context, 1);
  }
}

export function stackFrame(context: Context): void {
  const { writer, recipe } = context;
  const { random, bits } = writer;
  const count = random.between(1, 6);
  for (let index = 0; index < count; index++) {
    const pointer = `[${writer.full(random.pick(writer.pointers))}]`;
    writer.emit(
      `push ${random.pick([writer.anyScratch(), writer.anyScratch(), writer.full(RSP), "-3", pointer])}`,
    );
  }
  body(context, random.below(2));
  const room = (count * bits) / 8;
  if (bits !== 16 && room >= 16) {
    const palette = random.pick([PALETTE.moves, PALETTE.arithmetic, recipe.palettes[0]]);
    emitInstruction(writer, palette, { base: RSP, displacement: random.below(room - 15) });
  }
  for (let index = 0; index < count; index++) {
    writer.emit(`pop ${writer.anyScratch()}`);
  }
}

export function flagsOnStack({ writer }: Context): void {
  writer.define(STATUS_FLAGS);
  writer.emit("pushf");
  emitInstruction(writer, PALETTE.arithmetic);
  if (writer.random.oneIn(2)) {
    writer.emit("popf", ARITHMETIC);
  } else {
    writer.emit(`pop ${writer.anyScratch()}`);
  }
}

/** Neighbouring accesses off one register, which compiled code may check together. */
export function accessRun({ writer, recipe }: Context): void {
  const { random } = writer;
  const base = random.pick(writer.pointers);
  const stride = random.pick([1, 4, 8, 8, 16, -8, -16]);
  const first = stride * random.between(-4, 1);
  for (let index = 0, count = random.between(2, 7); index < count; index++) {
    const palette = random.oneIn(2) ? PALETTE.moves : random.pick(recipe.palettes);
    emitInstruction(writer, palette, { base, displacement: first + index * stride });
    if (random.oneIn(6)) {
      writer.emit(`${random.pick(["add", "sub"])} ${writer.full(base)}, 16`, ARITHMETIC);
    }
  }
}

export function indexedAccess(context: Context): void {
  const { writer, recipe } = context;
  const { random, bits } = writer;
  if (bits === 16) {
    straightLine(context);
    return;
  }
  const index = random.pick(writer.scratch);
  writer.emit(`and ${registerName(index, 32)}, 0x30`, LOGIC);
  emitInstruction(writer, random.pick(recipe.palettes), {
    ...anyAddress(writer),
    index,
    scaleShift: random.below(4),
  });
}

export function stringOperation({ writer }: Context): void {
  const { random, environment } = writer;
  const saved = [RSI, RDI].map((index) => writer.full(index));
  const operation = random.pick(["movs", "stos", "lods", "cmps", "scas"]);
  const compares = operation === "cmps" || operation === "scas";
  saved.forEach((name) => writer.emit(`push ${name}`));
  for (const [position, segment] of [DS, ES].entries()) {
    const address = DATA.start + 0x1000 + random.between(-60, 60);
    writer.emit(`mov ${saved[position]}, ${address - environment.segments[segment].base}`);
  }
  writer.emit(`mov ${writer.full(RCX)}, ${random.between(1, 24)}`);
  const prefix = random.pick(["", "rep", compares ? "repne" : "rep"]);
  writer.emit(`${prefix} ${operation}${random.pick(["b", "w"])}`, compares ? ARITHMETIC : {});
  saved.toReversed().forEach((name) => writer.emit(`pop ${name}`));
}

/** Faults on some inputs, in the middle of whatever surrounds it. */
export function occasionalFault({ writer }: Context): void {
  const { random, environment } = writer;
  const skip = writer.newLabel();
  const at = (address: number): string => `ds:[${address - environment.segments[DS].base}]`;
  const scratch = writer.anyScratch();
  writer.emit(`test ${registerName(RAX, 8)}, ${random.between(1, 15)}`, LOGIC);
  writer.transfer(`jnz ${skip}`);
  emitInstruction(writer, PALETTE.arithmetic);
  const faults = [
    `adc ${at(READ_ONLY.start - 1)}, ${scratch}`,
    `xadd ${at(READ_ONLY.start)}, ${scratch}`,
    `sub ${scratch}, ${at(READ_ONLY.end - 1)}`,
    `push ${at(READ_ONLY.end)}`,
    `pop ${at(DATA.start - 1)}`,
    `movaps xmm1, ${at(DATA.start + 4)}`,
    "ud2",
    "hlt",
  ];
  writer.emit(random.pick(faults));
  writer.place(skip);
}

export function division({ writer }: Context): void {
  const bits = writer.random.pick([16, 32, writer.bits]);
  const isSigned = writer.random.oneIn(2);
  const extend = { 16: "cwd", 32: "cdq" }[bits] ?? "cqo";
  writer.emit(`or ${registerName(RCX, bits)}, ${writer.random.below(9)}`, LOGIC);
  writer.emit(isSigned ? extend : "mov edx, 0");
  writer.emit(`${isSigned ? "idiv" : "div"} ${registerName(RCX, bits)}`, { undefined: STATUS_FLAGS });
}

/** Patches the immediate of an instruction: the next one, one earlier in the loop, or one in a callee. */
export function selfModification(context: Context): void {
  const { writer } = context;
  const { random, environment } = writer;
  const end = writer.newLabel();
  const victim = (): void => {
    writer.emit(`add ${writer.anyScratch(32)}, 0x12345678`, ARITHMETIC);
    writer.mark(end);
  };
  const patch = (): void => {
    const [code, data] = [CS, SS].map((segment) => environment.segments[segment].base);
    const place = `ss:[${writer.offsetOf(end)} + ${code - data} - ${random.between(2, 4)}]`;
    const way = random.pick(["mov", "add"]);
    writer.emit(`${way} ${place}, ${writer.anyScratch(16)}`, way === "add" ? ARITHMETIC : {});
  };
  const inOwnLoop = (counter: string): void => {
    const head = writer.newLabel();
    writer.place(head);
    random.shuffled([victim, patch, () => straightLine(context)]).forEach((part) => part());
    repeatFrom(writer, counter, head);
  };
  const inCallee = (): void => {
    const callee = defineFunction(context, victim);
    callTo(writer, callee);
    patch();
    callTo(writer, callee);
  };
  const justAhead = (): void => {
    patch();
    victim();
  };
  random.pick([justAhead, inCallee, () => withCounter(writer, 2, inOwnLoop)])();
}
