/** Operands that random values would hardly ever make valid, or would make depend on the host. */

import { toLittleEndian } from "../../../bus/bytes.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../../architecture.ts";
import { CS, RAX, RBP, RCX, RDX, RSP, SS } from "../../state.ts";
import { RPL_MASK } from "../../system/descriptors.ts";
import { DATA, type Environment, GLOBAL_SEGMENTS, LOCAL_SEGMENTS, LONG } from "./address-space.ts";
import { branchTarget, NON_CANONICAL, segmentBase, writeRegister } from "./addresses.ts";
import type { Disassembly } from "./iced.ts";
import type { Random } from "./random.ts";
import { POOLS, randomMxcsr, randomSnapshot, randomX87Control, randomX87Status } from "./registers.ts";
import { FIELD, GENERAL, OFFSET, type Snapshot, XMM } from "./snapshot.ts";

export interface Draft {
  readonly random: Random;
  readonly environment: Environment;
  readonly instruction: Disassembly;
  readonly snapshot: Snapshot;
}

/** Adjusts registers, before addresses are aimed. Returns the bytes that the memory operand should hold. */
type Preparation = (draft: Draft) => Uint8Array | undefined;

const MASKED_AND_INEXACT = 0x1fa0;
const SEGMENTS = [...GLOBAL_SEGMENTS, ...LOCAL_SEGMENTS];
const NULL_AND_OUT_OF_TABLE = [0, 3, 0x7f, 0x807, 0x1003];

/** Only selectors that mean the same in the host's tables and in ours. */
function anySelector(random: Random): number {
  if (random.oneIn(8)) {
    return random.pick(NULL_AND_OUT_OF_TABLE);
  }
  return random.pick(SEGMENTS).selector - (random.oneIn(6) ? random.below(4) : 0);
}

/** A selector and an offset for a far transfer. */
export function farTarget(random: Random, environment: Environment): [bigint, bigint] {
  const candidates = SEGMENTS.filter(({ kind }) => kind === "code");
  const selector = random.oneIn(5) ? anySelector(random) : random.pick(candidates).selector;
  // The manuals don't say whether a call into 64-bit code adds the base of SS.
  if ((selector | RPL_MASK) === LONG.segments[CS].selector && environment.segments[SS].base !== 0) {
    return farTarget(random, environment);
  }
  const base = SEGMENTS.find((segment) => segment.selector === (selector | RPL_MASK))?.base ?? 0;
  const offset = branchTarget(random, environment) + environment.segments[CS].base - base;
  return [BigInt.asUintN(32, BigInt(offset)), BigInt(selector)];
}

function pack(size: number, ...values: bigint[]): Uint8Array {
  return Buffer.concat(values.map((value) => toLittleEndian(value, size)));
}

/** Puts a value in the last operand, whether that is a register or memory. */
function supply({ instruction, snapshot }: Draft, value: bigint): Uint8Array {
  const register = instruction.operands.at(-1);
  if (register) {
    writeRegister(snapshot, register, value);
  }
  return pack(8, value);
}

function supplySelector(draft: Draft): Uint8Array {
  return supply(draft, BigInt(anySelector(draft.random)));
}

function supplyNearTarget(draft: Draft): Uint8Array {
  const { random, environment } = draft;
  const stray = environment.bits === 64 && random.oneIn(12) ? NON_CANONICAL : 0n;
  return supply(draft, BigInt(branchTarget(random, environment)) + stray);
}

/** The size of each item that an instruction such as `Retfd` or `Iretq` pops. */
function itemSize({ name }: Disassembly): number {
  return { w: 2, d: 4, q: 8 }[name.split("_")[0].slice(-1)] ?? 0;
}

/** TF would trap, and AC would check alignment, in the INT3 that follows. */
function poppedFlags(random: Random): bigint {
  const harmless = ARITHMETIC_FLAGS | FLAG.DF | FLAG.IF | FLAG.IOPL | FLAG.NT | FLAG.ID | FLAG.VIF | FLAG.VIP;
  return BigInt(random.word() & harmless);
}

function interruptFrame({ random, environment, instruction }: Draft): Uint8Array {
  const stack = [
    random.bits(16),
    BigInt(random.oneIn(4) ? anySelector(random) : environment.segments[SS].selector),
  ];
  return pack(itemSize(instruction), ...farTarget(random, environment), poppedFlags(random), ...stack);
}

/** Mostly a quotient that fits. */
function shrinkDividend({ random, snapshot, instruction }: Draft): undefined {
  const bits = 8 * instruction.dataSize || (instruction.operands[0]?.bits ?? 0);
  if (!random.oneIn(3)) {
    const upper = BigInt(random.pick([0, 0, -1, 1]));
    const low = snapshot.register(RAX) & 0xffn;
    const target = { index: bits === 8 ? RAX : RDX, bits: Math.max(bits, 16), isHighByte: false };
    writeRegister(snapshot, target, bits === 8 ? (upper << 8n) | low : upper);
  }
}

/** With a memory operand, a register's bit offset reaches beyond it. */
function shrinkBitOffset({ random, snapshot, instruction }: Draft): undefined {
  const [target, offset] = instruction.operands;
  if (!target && offset) {
    writeRegister(snapshot, offset, BigInt(random.between(-300, 300)));
  }
}

function matchAccumulatorPair({ random, snapshot, instruction }: Draft): Uint8Array {
  const pair = pack(instruction.dataSize / 2, snapshot.register(RAX), snapshot.register(RDX));
  pair[random.below(pair.length)] ^= random.below(2);
  return pair;
}

function shrinkStringLengths({ random, snapshot, environment }: Draft): undefined {
  for (const index of [RAX, RDX].filter(() => !random.oneIn(5))) {
    snapshot.set(
      GENERAL[index],
      BigInt.asUintN(Math.max(environment.bits, 32), BigInt(random.between(-18, 18))),
    );
  }
}

function aimFramePointer({ random, snapshot, environment }: Draft): undefined {
  const frame = BigInt(random.between(DATA.start + 0x400, DATA.end - 0x400)) - segmentBase(environment, SS);
  [RBP, RSP].forEach((index) => snapshot.set(GENERAL[index], frame));
}

function x87Environment({ random, instruction }: Draft): Uint8Array {
  const control = randomX87Control(random);
  const words = [control, randomX87Status(random, control), random.word() & 0xffff, 0, 0, 0, 0];
  const isNarrow = instruction.dataSize === 14 || instruction.dataSize === 94;
  const registers = Array.from({ length: 8 }, () => POOLS.draw(random, "float80").subarray(0, 10));
  return Buffer.concat([pack(isNarrow ? 2 : 4, ...words.map(BigInt)), ...registers]);
}

/** Bits 16 to 23 are left alone: AMD gives bit 17 a meaning. */
function mxcsrToLoad(random: Random): bigint {
  return BigInt(randomMxcsr(random)) | (random.oneIn(10) ? 1n << BigInt(random.between(24, 31)) : 0n);
}

function fxsaveImage({ random, environment }: Draft): Uint8Array {
  const source = randomSnapshot(random, environment, DATA.start, {
    general: "int64",
    xmm: "int32",
    x87: "float80",
  });
  source.set(FIELD.mxcsr, mxcsrToLoad(random));
  return source.bytes.subarray(OFFSET.x87Control);
}

/** Eight random singles are hardly ever all fit for compiled code. */
function supplySmallSingles({ random, snapshot }: Draft): undefined {
  if (random.oneIn(4)) {
    snapshot.set(FIELD.mxcsr, MASKED_AND_INEXACT);
    for (const field of XMM) {
      snapshot.bytesOf(field).set(new Uint8Array(new Float32Array(4).map(() => random.between(1, 8)).buffer));
    }
  }
}

/** By iced-x86's name for the form. The first match applies. */
const PREPARATIONS: readonly [RegExp, Preparation][] = [
  [/^(Mov_Sreg|Pop[wdq]_.S$|Lar_|Lsl_|Verr_|Verw_)/, supplySelector],
  [
    /^L[defgs]s_/,
    ({ random, instruction }) => pack(instruction.dataSize - 2, random.bits(64), BigInt(anySelector(random))),
  ],
  [/^((Call|Jmp)_rm|Retn)/, supplyNearTarget],
  [
    /^(Call|Jmp)_m16/,
    (draft) => pack(draft.instruction.dataSize - 2, ...farTarget(draft.random, draft.environment)),
  ],
  [/^Retf/, (draft) => pack(itemSize(draft.instruction), ...farTarget(draft.random, draft.environment))],
  [/^Iret/, interruptFrame],
  [/^Popf/, ({ random }) => pack(8, poppedFlags(random))],
  [/^I?div_/i, shrinkDividend],
  [/^Bt[crs]?_/, shrinkBitOffset],
  [/^Cmpxchg(8|16)b/, matchAccumulatorPair],
  [/^Pcmpestr/, shrinkStringLengths],
  [/^(H?add|H?sub|Addsub|Mul|Div|Sqrt|Dp)ps/i, supplySmallSingles],
  [/^Enter/, aimFramePointer],
  [/^Fldcw/, ({ random }) => pack(2, BigInt(randomX87Control(random)))],
  [/^(Fldenv|Frstor)/, x87Environment],
  [/^Ldmxcsr/, ({ random }) => pack(4, mxcsrToLoad(random))],
  [/^Fxrstor/, fxsaveImage],
];

/** A count that ends within the data pages, or one that runs into a fault. */
function chooseRepeatCount({ random, snapshot, instruction }: Draft): undefined {
  const bits = instruction.accesses[0].base?.bits ?? 16;
  const count = random.oneIn(12)
    ? random.below(5000)
    : random.pick([0, 1, 2, random.below(20), random.below(200)]);
  writeRegister(snapshot, { index: RCX, bits, isHighByte: false }, BigInt(count));
}

export function preparationFor(instruction: Disassembly): Preparation | undefined {
  const name = instruction.name;
  return instruction.isRepeated
    ? chooseRepeatCount
    : PREPARATIONS.find(([pattern]) => pattern.test(name))?.[1];
}
