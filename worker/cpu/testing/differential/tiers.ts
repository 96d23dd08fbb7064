/** Runs trials on the host and on both of our tiers. */

import { VECTOR } from "../../architecture.ts";
import { type Case, differences, type Mask } from "./comparison.ts";
import { Guest } from "./guest.ts";
import { runOnHost } from "./host.ts";
import { describeFailures, type Failure } from "./report.ts";
import type { State, Trial } from "./snapshot.ts";

/** Takes from the mask whatever may differ in this case. */
export type Leeway<Kind extends Trial> = (testCase: Case & { trial: Kind }, mask: Mask) => void;

export interface Tally {
  cases: number;
  /** Cases that reached an INT3 on the host, and so raised no fault. */
  completed: number;
  /** Completed cases whose last run never left compiled code. */
  whollyCompiled: number;
}

export class Tiers {
  private interpreter: Guest | undefined;
  private compiler: Guest | undefined;

  /** Throws if any case differs from the host. */
  compare<Kind extends Trial>(trials: readonly Kind[], leeway: Leeway<Kind>): Tally {
    const tally = { cases: 0, completed: 0, whollyCompiled: 0 };
    const failures: Failure[] = [];
    for (const [trialIndex, outcomes] of runOnHost(trials).entries()) {
      const trial = trials[trialIndex];
      this.interpreter?.cpu.flushTlb("all");
      this.compiler?.cpu.flushTlb("all");
      for (const [inputIndex, expected] of outcomes.entries()) {
        const input = trial.inputs[inputIndex];
        const check = (pass: string, guest: Guest): boolean => {
          const testCase = {
            trial,
            input,
            expected,
            actual: this.run(guest, { trial, input, expected, pass }),
          };
          const problems = differences(testCase, (mask) => leeway(testCase, mask));
          if (problems.length > 0) {
            failures.push({ ...testCase, pass, problems });
          }
          return problems.length === 0;
        };
        const stayedCompiled = this.runPasses(check);
        const completed = expected.snapshot.vector === VECTOR.BP;
        tally.cases++;
        tally.completed += Number(completed);
        tally.whollyCompiled += Number(completed && stayedCompiled);
      }
    }
    if (failures.length > 0) {
      throw new Error(
        `${failures.length} of ${tally.cases} cases differ from the host\n${describeFailures(failures)}`,
      );
    }
    return tally;
  }

  /** A TLB miss leaves compiled code, so it takes a second run to stay there. Gives whether that one did. */
  private runPasses(check: (pass: string, guest: Guest) => boolean): boolean {
    const interpreter = (this.interpreter ??= new Guest("off"));
    const compiler = (this.compiler ??= new Guest("eager"));
    if (!check("interpreter", interpreter) || !check("compiled, first run", compiler)) {
      return false;
    }
    const { interpreted } = compiler.cpu.statistics;
    return check("compiled, second run", compiler) && compiler.cpu.statistics.interpreted === interpreted;
  }

  private run(guest: Guest, failure: Omit<Failure, "problems">): State {
    try {
      return guest.run(failure.trial, failure.input);
    } catch (cause) {
      // A CPU that has thrown is in no state to go on.
      this.interpreter = this.compiler = undefined;
      throw new Error(describeFailures([{ ...failure, problems: ["our CPU threw an error"] }]), { cause });
    }
  }
}
