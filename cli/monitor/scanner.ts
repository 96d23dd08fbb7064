import { UserError } from "../../worker/bus/user-error.ts";
import { parseCInteger } from "../numbers.ts";

type Operator = (left: bigint, right: bigint) => bigint;

function divisor(value: bigint): bigint {
  if (value === 0n) throw new UserError("division by zero");
  return value;
}

/** From the loosest to the tightest. As in QEMU, and unlike C, bit operators bind more tightly than sums. */
const PRECEDENCE: Partial<Record<string, Operator>>[] = [
  { "+": (left, right) => left + right, "-": (left, right) => left - right },
  {
    "&": (left, right) => left & right,
    "|": (left, right) => left | right,
    "^": (left, right) => left ^ right,
  },
  {
    "*": (left, right) => left * right,
    "/": (left, right) => left / divisor(right),
    "%": (left, right) => left % divisor(right),
  },
];

/** After a number, as in `pmemsave 0 512 /tmp/dump`, this is no division. */
const ABSOLUTE_PATH = /^\s+\/[a-z_.]/i;

/** Each parenthesis or sign takes stack. */
const DEEPEST_NESTING = 256;

/** What is left of a command line. */
export class Scanner {
  private depth = 0;

  constructor(
    private text: string,
    private readonly register: (name: string) => bigint | undefined,
  ) {}

  get atEnd(): boolean {
    return this.text.trim() === "";
  }

  /** Skips spaces, and moves past what `pattern` matches there. The pattern must be sticky. */
  take(pattern: RegExp): string | undefined {
    this.text = this.text.trimStart();
    pattern.lastIndex = 0;
    const taken = pattern.exec(this.text)?.[0];
    this.text = this.text.slice(taken?.length);
    return taken;
  }

  /** Its value has 64 bits, unsigned. */
  expression(): bigint {
    return BigInt.asUintN(64, this.operation(0));
  }

  private operation(level: number): bigint {
    if (level === PRECEDENCE.length) return BigInt.asIntN(64, this.operand());
    let value = this.operation(level + 1);
    for (;;) {
      const operator = PRECEDENCE[level][this.text.trimStart().charAt(0)];
      if (!operator || ABSOLUTE_PATH.test(this.text)) return value;
      this.take(/./y);
      value = BigInt.asIntN(64, operator(value, this.operation(level + 1)));
    }
  }

  private operand(): bigint {
    if (++this.depth > DEEPEST_NESTING) throw new UserError("the expression is nested too deeply");
    const value = this.term();
    this.depth--;
    return value;
  }

  private term(): bigint {
    const token = this.take(/\$[\w.]*|\w+|./y);
    if (token === undefined) throw new UserError("unexpected end of expression");
    if (token === "+") return this.operand();
    if (token === "-") return -this.operand();
    if (token === "~") return ~this.operand();
    if (token === "(") {
      const value = this.operation(0);
      if (!this.take(/\)/y)) throw new UserError("')' expected");
      return value;
    }
    const isRegister = token.startsWith("$");
    const value = isRegister ? this.register(token.slice(1)) : parseCInteger(token);
    if (value === undefined) {
      throw new UserError(isRegister ? `unknown register '${token}'` : `'${token}' is not a number`);
    }
    if (value >> 64n) throw new UserError("number too large");
    return value;
  }
}
