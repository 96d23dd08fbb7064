/**
 * The arithmetic flags are seldom read, so they are stored as what they follow from: the result of an
 * addition or subtraction, its left operand, and a recipe. The recipe gives the operation and its size, and
 * can overrule any flag with a fixed value. A flag is then a short expression with no branch in it.
 */

import type { Code } from "../../wasm/code.ts";
import { routine } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../architecture.ts";
import { STATE } from "../state.ts";
import { signed, signOf } from "./integers.ts";

const FLAG_NAMES = ["CF", "PF", "AF", "ZF", "SF", "OF"] as const;

export type FlagName = (typeof FLAG_NAMES)[number];

/** Each is an i32 of 0 or 1. */
export type FlagValues = Partial<Record<FlagName, Value>>;

/** A recipe's low bits hold the overruled flags' values, where EFLAGS has them. */
const RECIPE = {
  ADDITION: 1 << 12,
  /** A mask of the overruled flags starts at this bit. */
  OVERRULED_SHIFT: 14,
  /** How many of the 64 bits lie above the operation's size. */
  UNUSED_BITS_SHIFT: 26,
} as const;

/** The recipe that stands for exactly these flags. */
export function recipeFor(flags: number): number {
  return (flags & ARITHMETIC_FLAGS) | (ARITHMETIC_FLAGS << RECIPE.OVERRULED_SHIFT);
}

/** The conditions in the order of their encodings. An odd encoding negates the one before it. */
export const CONDITION_NAMES = "o no b ae e ne be a s ns p np l ge le g".split(" ");

const CLEAR = i32(0);
export const AUXILIARY_BIT = 4;

interface Operation {
  readonly kind: "add" | "subtract" | "result";
  readonly size: number;
  readonly left: Value;
  readonly right: Value;
  readonly result: Value;
}

interface Stored {
  readonly kind: "stored";
  readonly recipe: Value;
  readonly result: Value;
  readonly left: Value;
}

/** What is known of the flags at a point in the code. With no source, they are in memory and unread. */
export interface FlagKnowledge {
  readonly source?: Operation | Stored;
  readonly overruled: FlagValues;
}

export const FLAGS_IN_MEMORY: FlagKnowledge = { overruled: {} };

/** The arithmetic flags, for one instruction. */
export class Flags {
  /** What the instruction leaves, if it changes any flag. */
  after: FlagKnowledge | undefined = undefined;
  /** Whether it reads or keeps any flag while changing others. */
  usesEarlierFlags = false;

  constructor(
    private readonly code: Code,
    public before: FlagKnowledge,
  ) {}

  get(name: FlagName): Value {
    return this.before.overruled[name] ?? derive(this.source(), name);
  }

  /** The six flags at their places in EFLAGS. */
  word(): Value {
    return FLAG_NAMES.reduce((word, name) => word.or(this.get(name).shiftLeft(positionOf(name))), CLEAR);
  }

  /** Whether the condition with this encoding holds. */
  condition(encoding: number): Value {
    const holds = this.positiveCondition(CONDITION_NAMES[encoding & ~1]);
    return encoding & 1 ? holds.isZero() : holds;
  }

  fromAdd(size: number, left: Value, right: Value, result: Value, overruled: FlagValues = {}): void {
    this.after = { source: { kind: "add", size, left, right, result }, overruled };
  }

  fromSubtract(size: number, left: Value, right: Value, result: Value, overruled: FlagValues = {}): void {
    this.after = { source: { kind: "subtract", size, left, right, result }, overruled };
  }

  /** Sets ZF, SF and PF from `result`, and clears the others, unless they are given. */
  fromResult(size: number, result: Value, given: FlagValues = {}): void {
    const source: Operation = { kind: "result", size, left: result, right: result.like(0), result };
    this.after = { source, overruled: { CF: CLEAR, OF: CLEAR, AF: CLEAR, ...given } };
  }

  /** Sets the given flags and keeps the others. */
  update(given: FlagValues): void {
    if (FLAG_NAMES.every((name) => given[name])) {
      this.fromResult(4, CLEAR, given);
    } else {
      this.after = { source: this.source(), overruled: { ...this.before.overruled, ...given } };
    }
  }

  /** Sets the flags in `mask` from an i32 laid out as EFLAGS. */
  fromWord(word: Value, mask: number = ARITHMETIC_FLAGS): void {
    const names = FLAG_NAMES.filter((name) => FLAG[name] & mask);
    this.update(Object.fromEntries(names.map((name) => [name, word.bit(positionOf(name))])));
  }

  /** Takes back this instruction's change to the flags, unless `condition` holds. */
  onlyIf(condition: Value): void {
    if (condition.known !== undefined || !this.after) {
      this.after = condition.known === 0 ? undefined : this.after;
      return;
    }
    const changed = encode(this.after);
    const kept = encode({ source: this.source(), overruled: this.before.overruled });
    const source: Stored = {
      kind: "stored",
      recipe: condition.select(changed.recipe, kept.recipe),
      result: condition.select(changed.result, kept.result),
      left: condition.select(changed.left, kept.left),
    };
    this.after = { source, overruled: {} };
  }

  private source(): Operation | Stored {
    this.usesEarlierFlags = true;
    const source = this.before.source ?? {
      kind: "stored",
      recipe: this.code.load("i32", STATE.flagsRecipe.address),
      result: this.code.load("i64", STATE.flagsResult.address),
      left: this.code.load("i64", STATE.flagsLeft.address),
    };
    this.before = { source, overruled: this.before.overruled };
    return source;
  }

  private positiveCondition(name: string): Value {
    const fused = fuse(this.source(), this.before.overruled, name);
    if (fused) {
      return fused;
    }
    switch (name) {
      case "be":
        return this.get("CF").or(this.get("ZF"));
      case "l":
        return this.get("SF").xor(this.get("OF"));
      case "le":
        return this.get("SF").xor(this.get("OF")).or(this.get("ZF"));
      default:
        return this.get(SINGLE_FLAG_CONDITIONS[name]);
    }
  }
}

const SINGLE_FLAG_CONDITIONS: Record<string, FlagName> = { o: "OF", b: "CF", e: "ZF", s: "SF", p: "PF" };

/** A compound condition as one comparison, where the flags come straight from a subtraction or a test. */
function fuse(source: Operation | Stored, overruled: FlagValues, name: string): Value | undefined {
  if (source.kind === "stored" || source.kind === "add" || overruled.ZF || overruled.SF) {
    return undefined;
  }
  const { kind, size, left, right } = source;
  const unchanged = kind === "result" ? CLEAR : undefined;
  if (name === "be" && overruled.CF === unchanged) {
    return left.belowOrEqual(right);
  }
  if (name === "l" && overruled.OF === unchanged) {
    return signed(left, size).less(signed(right, size));
  }
  if (name === "le" && overruled.OF === unchanged) {
    return signed(left, size).lessOrEqual(signed(right, size));
  }
  return undefined;
}

function positionOf(name: FlagName): number {
  return 31 - Math.clz32(FLAG[name]);
}

function derive(source: Operation | Stored, name: FlagName): Value {
  return source.kind === "stored" ? deriveStored(source, name) : deriveKnown(source, name);
}

function deriveKnown({ kind, size, left, right, result }: Operation, name: FlagName): Value {
  switch (name) {
    case "CF":
      return kind === "add" ? result.below(left) : left.below(right);
    case "PF":
      return result.toI32().and(0xff).countOnes().and(1).isZero();
    case "AF":
      return left.xor(right).xor(result).bit(AUXILIARY_BIT);
    case "ZF":
      return kind === "subtract" ? left.equal(right) : result.isZero();
    case "SF":
      return signOf(result, size);
    default:
      return signOf(left.xor(result).and(right.xor(kind === "add" ? result : left)), size);
  }
}

function deriveStored({ recipe, left, result }: Stored, name: FlagName): Value {
  // Shifted to the top of 64 bits, every size carries and overflows alike. PF and AF need the low bits.
  const shift = name === "PF" || name === "AF" ? 0 : recipe.shiftRight(RECIPE.UNUSED_BITS_SHIFT);
  const wide = { size: 8, left: left.shiftLeft(shift), result: result.shiftLeft(shift) };
  let derived = deriveKnown({ ...wide, kind: "add", right: wide.result.subtract(wide.left) }, name);
  if (name === "CF" || name === "AF" || name === "OF") {
    const subtracted = deriveKnown(
      { ...wide, kind: "subtract", right: wide.left.subtract(wide.result) },
      name,
    );
    derived = recipe.and(RECIPE.ADDITION).select(derived, subtracted);
  }
  return recipe.and(FLAG[name] << RECIPE.OVERRULED_SHIFT).select(recipe.bit(positionOf(name)), derived);
}

function encode({ source, overruled }: FlagKnowledge): Stored {
  if (!source) {
    throw new TypeError("flags that are in memory need no encoding");
  }
  let mask = 0;
  let values = CLEAR;
  for (const name of FLAG_NAMES) {
    const value = overruled[name];
    if (value) {
      mask |= FLAG[name];
      values = values.or(value.shiftLeft(positionOf(name)));
    }
  }
  const recipe = source.kind === "stored" ? source.recipe.and(~mask) : recipeOf(source);
  return {
    kind: "stored",
    recipe: recipe.or(mask << RECIPE.OVERRULED_SHIFT).or(values),
    result: source.result.toI64(),
    left: source.left.toI64(),
  };
}

function recipeOf({ kind, size }: Operation): Value {
  return i32(((64 - 8 * size) << RECIPE.UNUSED_BITS_SHIFT) | (kind === "add" ? RECIPE.ADDITION : 0));
}

/** Writes the flags to the CPU's state. */
export function storeFlags(code: Code, flags: FlagKnowledge): void {
  const { recipe, result, left } = encode(flags);
  code.store("i32", STATE.flagsRecipe.address, recipe);
  if (!(flags.overruled.ZF && flags.overruled.SF && flags.overruled.PF && flags.source?.kind === "result")) {
    code.store("i64", STATE.flagsResult.address, result);
  }
  if (flags.source?.kind !== "result") {
    code.store("i64", STATE.flagsLeft.address, left);
  }
}

/** Gives the stored flags at their places in EFLAGS. */
export const readFlags = routine("readFlags", { parameters: [], result: "i32" }, (code) =>
  new Flags(code, FLAGS_IN_MEMORY).word(),
);
