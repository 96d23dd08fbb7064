/**
 * Every helper is reached through one import, with its arguments in memory. An engine compiles a wrapper
 * for each JavaScript function that a module imports, which would cost more than the handler itself.
 */

import { hostRoutine, routine, type Signature } from "../../wasm/routine.ts";
import type { Core } from "../core.ts";
import { type Helper, MAXIMUM_HELPER_PARAMETERS } from "../emit/helper.ts";
import { setPendingFault } from "../fault.ts";
import { SCRATCH } from "../scratch.ts";
import { USUAL_HELPERS } from "./usual-helpers.ts";

export const ARGUMENT_SIZE = 8;
/** The result replaces the first argument. */
export const HELPER_ARGUMENTS = SCRATCH.helperArguments;

/** Takes a helper's number, and gives 1 if it faulted. */
const SIGNATURE: Signature = { parameters: ["i32"], result: "i32" };
export const hostHelper = hostRoutine("helper", SIGNATURE);
export const callHelper = routine("callHelper", SIGNATURE, (code, number) => code.call(hostHelper, number));

type Run = (core: Core, ...values: (number | bigint)[]) => number | bigint;

export type HelperNumbers = Pick<HelperCalls, "numberOf">;

export class HelperCalls {
  private readonly helpers: Helper[] = [...USUAL_HELPERS];
  private readonly wide: BigUint64Array;
  private readonly narrow: Uint32Array;

  constructor(private readonly core: Core) {
    const { buffer } = core.memory.wasm;
    this.wide = new BigUint64Array(buffer, HELPER_ARGUMENTS, MAXIMUM_HELPER_PARAMETERS);
    this.narrow = new Uint32Array(buffer, HELPER_ARGUMENTS, 2 * MAXIMUM_HELPER_PARAMETERS);
  }

  numberOf(helper: Helper): number {
    const number = this.helpers.indexOf(helper);
    return number >= 0 ? number : this.helpers.push(helper) - 1;
  }

  run(number: number): number {
    try {
      const result = this.invoke(this.helpers[number]);
      if (typeof result === "bigint") {
        this.wide[0] = result;
      } else {
        this.narrow[0] = result;
      }
      return 0;
    } catch (caught) {
      setPendingFault(this.core.memory, caught);
      return 1;
    }
  }

  /** The usual counts of arguments are passed without building an array. */
  private invoke(helper: Helper): number | bigint {
    const run = helper.run as Run;
    switch (helper.parameters.length) {
      case 0:
        return run(this.core);
      case 1:
        return run(this.core, this.argument(helper, 0));
      case 2:
        return run(this.core, this.argument(helper, 0), this.argument(helper, 1));
      case 3:
        return run(this.core, this.argument(helper, 0), this.argument(helper, 1), this.argument(helper, 2));
      default:
        return run(this.core, ...helper.parameters.map((_, position) => this.argument(helper, position)));
    }
  }

  private argument({ parameters }: Helper, position: number): number | bigint {
    return parameters[position] === "i64" ? this.wide[position] : this.narrow[2 * position];
  }
}
