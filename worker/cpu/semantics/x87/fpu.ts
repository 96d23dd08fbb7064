import type { Core } from "../../core.ts";
import { ALL_EXCEPTIONS, Environment, EXCEPTION, OPERAND_EXCEPTIONS } from "../../float/environment.ts";
import {
  DEFAULT_NAN,
  EXTENDED,
  type Float,
  type Format,
  infinity,
  magnitudeOf,
  maximumExponent,
  minimumExponent,
  pack,
  unpack,
  zero,
} from "../../float/format.ts";
import { ARRAYS, VECTOR_SIZE } from "../../state.ts";
import {
  CONTROL,
  EXPONENT_OFFSET,
  PENDING,
  PRECISION_SHIFT,
  PRECISIONS,
  ROUNDING_SHIFT,
  STACK_DEPTH,
  STATUS,
} from "./words.ts";

/** What an empty register reads as: every operation then gives its masked response to an invalid operand. */
const MISSING: Float = { ...DEFAULT_NAN, kind: "unsupported" };

/** Brings an unmasked overflow or underflow back into range (SDM volume 1, 8.5.4). */
const EXPONENT_WRAP = 24_576;
export const RANGE_EXCEPTIONS = EXCEPTION.OVERFLOW | EXCEPTION.UNDERFLOW;
export const INDEFINITE = pack(EXTENDED, DEFAULT_NAN);

const FORMATS: readonly Format[] = PRECISIONS.map((precision) => ({ ...EXTENDED, precision }));

function addressOf(physical: number): number {
  return ARRAYS.x87 + physical * VECTOR_SIZE;
}

/** The 80 bits of one of R0 to R7. */
function readRegister({ memory }: Core, physical: number): bigint {
  const address = addressOf(physical);
  return (
    (BigInt(memory.view.getUint16(address + EXPONENT_OFFSET, true)) << 64n) |
    memory.view.getBigUint64(address, true)
  );
}

function writeRegister({ memory }: Core, physical: number, bits: bigint): void {
  memory.view.setBigUint64(addressOf(physical), bits, true);
  memory.view.setUint16(addressOf(physical) + EXPONENT_OFFSET, Number(bits >> 64n), true);
}

/** The x87 for one exactly computed instruction, which must access memory before it changes the stack. */
export class Fpu {
  readonly environment: Environment;
  /** The format that precision control selects. */
  readonly format: Format;
  private stackFault: "underflow" | "overflow" | undefined = undefined;
  private keptConditions: number = ~STATUS.C1;
  private conditions = 0;

  constructor(readonly core: Core) {
    const control = core.state.x87Control;
    const rounding = (control & CONTROL.ROUNDING) >> ROUNDING_SHIFT;
    this.environment = new Environment({ rounding, masks: control & ALL_EXCEPTIONS, nanRule: "larger" });
    this.format = FORMATS[(control & CONTROL.PRECISION) >> PRECISION_SHIFT];
  }

  /** No unmasked exception in the operands keeps the instruction from changing the stack. */
  get proceeds(): boolean {
    return (this.environment.unmaskedFlags & OPERAND_EXCEPTIONS) === 0;
  }

  get hasStackFault(): boolean {
    return this.stackFault !== undefined;
  }

  isEmpty(index: number): boolean {
    return (this.core.state.x87Tags & (1 << this.physical(index))) === 0;
  }

  /** ST(index), whatever its tag. */
  peek(index: number): bigint {
    return readRegister(this.core, this.physical(index));
  }

  /** ST(index) for copying. */
  bits(index: number): bigint {
    return this.checkPresent(index) ? this.peek(index) : INDEFINITE;
  }

  /** ST(index) for computing. */
  get(index: number): Float {
    return this.checkPresent(index) ? unpack(EXTENDED, this.peek(index)) : MISSING;
  }

  /** ST(0), for an instruction that replaces it and pushes a second result. */
  getForPush(): Float {
    const value = this.get(0);
    return this.checkRoom() ? value : MISSING;
  }

  /** Whether a push fits. If not, this is a stack fault. */
  checkRoom(): boolean {
    return this.isEmpty(STACK_DEPTH - 1) || this.faultStack("overflow");
  }

  setBits(index: number, bits: bigint): void {
    if (this.proceeds) {
      writeRegister(this.core, this.physical(index), bits);
      this.core.state.x87Tags |= 1 << this.physical(index);
    }
  }

  /** `value` must have been rounded in this environment. */
  set(index: number, value: Float): void {
    this.setBits(index, pack(EXTENDED, this.wrapped(value)));
  }

  /** Follows `checkRoom`. */
  push(value: Float): void {
    this.pushBits(pack(EXTENDED, this.wrapped(value)));
  }

  pushBits(bits: bigint): void {
    if (this.proceeds) {
      this.rotate(-1);
      this.setBits(0, this.hasStackFault ? INDEFINITE : bits);
    }
  }

  pop(count = 1): void {
    for (let popped = 0; popped < count && this.proceeds; popped++) {
      this.free(0);
      this.rotate(1);
    }
  }

  free(index: number): void {
    this.core.state.x87Tags &= ~(1 << this.physical(index));
  }

  rotate(distance: number): void {
    this.core.state.x87Top = this.physical(distance);
  }

  /** Replaces the condition codes in `mask`. Unless it is among them, C1 tells how the result was rounded. */
  setConditions(mask: number, conditions: number): void {
    this.keptConditions &= ~mask;
    this.conditions |= conditions;
  }

  keepConditions(): void {
    this.keptConditions = this.hasStackFault ? this.keptConditions : ~0;
  }

  /** Enters what the instruction found in the status word. */
  finish(): void {
    const { environment, core, proceeds } = this;
    let status = (core.state.x87Status & this.keptConditions) | this.conditions;
    status |= proceeds ? environment.flags : environment.flags & OPERAND_EXCEPTIONS;
    if (this.stackFault) {
      status |= STATUS.STACK_FAULT | (this.stackFault === "overflow" ? STATUS.C1 : 0);
    } else if (proceeds && environment.roundedUp) {
      status |= STATUS.C1;
    }
    core.state.x87Status = environment.unmaskedFlags ? status | PENDING : status;
  }

  private physical(index: number): number {
    return (this.core.state.x87Top + index) & (STACK_DEPTH - 1);
  }

  private checkPresent(index: number): boolean {
    return !this.isEmpty(index) || this.faultStack("underflow");
  }

  private faultStack(kind: "underflow" | "overflow"): false {
    this.stackFault ??= kind;
    this.environment.raise(EXCEPTION.INVALID);
    return false;
  }

  private wrapped(value: Float): Float {
    const { environment } = this;
    if (value.kind !== "finite" || !(environment.unmaskedFlags & RANGE_EXCEPTIONS) || isNormal(value)) {
      return value;
    }
    const overflowed = magnitudeOf(value) > 0;
    const wrapped = { ...value, exponent: value.exponent + (overflowed ? -EXPONENT_WRAP : EXPONENT_WRAP) };
    if (isNormal(wrapped)) {
      return wrapped;
    }
    environment.raise(EXCEPTION.INEXACT);
    environment.roundedUp = overflowed;
    return overflowed ? infinity(value.negative) : zero(value.negative);
  }
}

function isNormal(value: Float): boolean {
  const magnitude = magnitudeOf(value);
  return magnitude >= minimumExponent(EXTENDED) && magnitude <= maximumExponent(EXTENDED);
}
