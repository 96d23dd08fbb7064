/** Runs trials on the host and on both of our tiers. */

import { VECTOR } from "../../architecture.ts";
import type { JitMode } from "../../code/engine.ts";
import { type Case, differences, type Mask } from "./comparison.ts";
import { Guest } from "./guest.ts";
import { runOnHost } from "./host.ts";
import { describeFailures, type Failure } from "./report.ts";
import type { State, Trial } from "./snapshot.ts";

/** Takes from the mask whatever may differ in this case. */
export type Leeway<Kind extends Trial> = (testCase: Case & { trial: Kind }, mask: Mask) => void;

type Attempt = Omit<Failure, "problems">;

export interface Tally {
  cases: number;
  /** Cases that reached an INT3 on the host, and so raised no fault. */
  completed: number;
  /** Completed cases whose last run never left compiled code. */
  whollyCompiled: number;
}

/** Runs the case once more on a guest, and gives whether it agreed with the host. */
type Check = (pass: string, guest: Guest) => boolean;

/** Each trial, with what the host made of each of its inputs. */
type Cases<Kind> = readonly { trial: Kind; outcomes: ReturnType<typeof runOnHost>[number] }[];

function casesOf<Kind extends Trial>(trials: readonly Kind[]): Cases<Kind> {
  return runOnHost(trials).map((outcomes, index) => ({ trial: trials[index], outcomes }));
}

export class Tiers {
  private readonly guests = new Map<JitMode, Guest>();

  /** Runs each case in handlers, inlined handlers and eagerly compiled code. Throws if any differs from the host. */
  compare<Kind extends Trial>(trials: readonly Kind[], leeway: Leeway<Kind>): Tally {
    const cases = casesOf(trials);
    const interpreter = this.guest("off");
    const interpret = (pass: string): Tally =>
      this.forEachCase(cases, leeway, 1, (check) => check(pass, interpreter));
    interpreter.cpu.engine.inliner.inlineUsedBy(() => interpret("handlers"));
    interpret("inlined handlers");
    return this.forEachCase(cases, leeway, 1, (check) => {
      const compiler = this.guest("eager");
      // A TLB miss leaves compiled code, so it takes a second run to stay there.
      const agrees = check("compiled, first run", compiler);
      return agrees && staysCompiled(compiler, () => check("compiled, second run", compiler));
    });
  }

  /** Runs each trial over and over, so that the JIT compiles, links and recompiles it as it would a guest. */
  compareWhileHeating<Kind extends Trial>(
    trials: readonly Kind[],
    leeway: Leeway<Kind>,
    rounds: number,
  ): Tally {
    return this.forEachCase(casesOf(trials), leeway, rounds, (check) => {
      const guest = this.guest("hasty");
      return staysCompiled(guest, () => check("both tiers", guest));
    });
  }

  private guest(jit: JitMode): Guest {
    const guest = this.guests.get(jit) ?? new Guest(jit);
    this.guests.set(jit, guest);
    return guest;
  }

  /** `runPasses` gives whether the last of them never left compiled code. */
  private forEachCase<Kind extends Trial>(
    cases: Cases<Kind>,
    leeway: Leeway<Kind>,
    rounds: number,
    runPasses: (check: Check) => boolean,
  ): Tally {
    const tally = { cases: 0, completed: 0, whollyCompiled: 0 };
    const failures: Failure[] = [];
    for (const { trial, outcomes } of cases) {
      this.guests.forEach(({ cpu }) => cpu.flushTlb("all"));
      for (let run = 0; run < rounds * outcomes.length; run++) {
        const known = {
          trial,
          input: trial.inputs[run % outcomes.length],
          expected: outcomes[run % outcomes.length],
        };
        const stayedCompiled = runPasses((pass, guest) =>
          this.check(guest, { ...known, pass }, leeway, failures),
        );
        const completed = known.expected.snapshot.vector === VECTOR.BP;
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

  private check<Kind extends Trial>(
    guest: Guest,
    attempt: Attempt & { trial: Kind },
    leeway: Leeway<Kind>,
    failures: Failure[],
  ): boolean {
    const { trial, input, expected } = attempt;
    const testCase = { trial, input, expected, actual: this.run(guest, attempt) };
    const problems = differences(testCase, (mask) => leeway(testCase, mask));
    if (problems.length > 0) {
      failures.push({ ...attempt, problems });
    }
    return problems.length === 0;
  }

  private run(guest: Guest, attempt: Attempt): State {
    try {
      return guest.run(attempt.trial, attempt.input);
    } catch (cause) {
      // A CPU that has thrown is in no state to go on.
      this.guests.clear();
      throw new Error(describeFailures([{ ...attempt, problems: ["our CPU threw an error"] }]), { cause });
    }
  }
}

function staysCompiled({ cpu }: Guest, run: () => boolean): boolean {
  const { interpreted } = cpu.statistics;
  return run() && cpu.statistics.interpreted === interpreted;
}
