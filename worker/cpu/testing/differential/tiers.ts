/** Runs trials on the host and on both of our tiers, and words what differs. */

import { CS } from "../../state.ts";
import { type Case, differences, type Mask } from "./comparison.ts";
import { Guest } from "./guest.ts";
import { runOnHost } from "./host.ts";
import { hexBytes, listing } from "./iced.ts";
import { FIELD, GENERAL, type State, type Trial, X87_STACK, XMM } from "./snapshot.ts";

/** A TLB miss leaves compiled code, so it takes a second run to be sure of staying there. */
const PASSES = [
  { name: "interpreter", jit: "off", isWarm: false },
  { name: "compiled, first run", jit: "eager", isWarm: false },
  { name: "compiled, second run", jit: "eager", isWarm: true },
] as const;

type Pass = (typeof PASSES)[number];

const FAILURES_SHOWN = 3;
const DIFFERENCES_SHOWN = 8;

export interface Verdict {
  /** Empty if all cases agree. */
  readonly report: string;
  readonly cases: number;
  /** Over the second runs. */
  readonly instructions: { compiled: number; interpreted: number };
  /** Cases whose second run never left compiled code. */
  readonly whollyCompiled: number;
}

/** Takes from the mask whatever may differ in this case. */
export type Leeway<Kind extends Trial> = (testCase: Case & { trial: Kind }, mask: Mask) => void;

function describeInput({ environment }: Trial, { snapshot, patches }: State, code: string): string {
  const usesX87 = / {2}(f|wait|emms)|\bmm\d/.test(code);
  const fields = [
    ...GENERAL.slice(0, environment.bits === 64 ? 16 : 8),
    FIELD.flags,
    ...XMM.filter(({ name }) => new RegExp(`\\b${name}\\b`).test(code)),
    ...(/mm\d/.test(code) ? [FIELD.mxcsr] : []),
    ...(usesX87 ? [FIELD.x87Control, FIELD.x87Status, FIELD.x87Tags, ...X87_STACK] : []),
  ];
  return [
    ...fields.map((field) => `${field.name}=${snapshot.get(field).toString(16)}`),
    ...patches.map(({ address, bytes }) => `[${address.toString(16)}]=${hexBytes(bytes.subarray(0, 32))}`),
  ].join(" ");
}

function describeFailure(
  trial: Trial,
  input: State,
  expected: State,
  pass: Pass,
  problems: string[],
): string {
  const { environment, code } = trial;
  const text = listing(code.bytes, environment.bits, code.address - environment.segments[CS].base).join("\n");
  const end = `vector ${expected.snapshot.vector} at ${expected.snapshot.get(FIELD.rip).toString(16)}`;
  return [
    `${text}  (${environment.name}; ${pass.name}; host ends with ${end})`,
    `  given ${describeInput(trial, input, text)}`,
    ...problems.slice(0, DIFFERENCES_SHOWN).map((problem) => `  ${problem}`),
  ].join("\n");
}

export class Tiers {
  private readonly guests: Partial<Record<Pass["jit"], Guest>> = {};

  judge<Kind extends Trial>(trials: readonly Kind[], leeway: Leeway<Kind>): Verdict {
    const outcomes = runOnHost(trials);
    const verdict = { cases: 0, instructions: { compiled: 0, interpreted: 0 }, whollyCompiled: 0 };
    const failures: (() => string)[] = [];
    for (const [trialIndex, trial] of trials.entries()) {
      Object.values(this.guests).forEach(({ cpu }) => cpu.flushTlb("all"));
      for (const [inputIndex, input] of trial.inputs.entries()) {
        const expected = outcomes[trialIndex][inputIndex];
        verdict.cases++;
        for (const pass of PASSES) {
          const actual = this.run(pass, trial, input, verdict);
          const testCase = actual instanceof Error ? undefined : { trial, input, expected, actual };
          const problems = testCase
            ? differences(testCase, (mask) => leeway(testCase, mask))
            : [`${(actual as Error).stack}`];
          if (problems.length > 0) {
            failures.push(() => describeFailure(trial, input, expected, pass, problems));
            break;
          }
        }
        if (Object.keys(this.guests).length === 0) {
          return { ...verdict, report: failures[failures.length - 1]() };
        }
      }
    }
    return { ...verdict, report: summarize(failures, verdict.cases) };
  }

  /** A CPU that throws is left in no state to go on, so both are dropped. */
  private run(
    pass: Pass,
    trial: Trial,
    input: State,
    tally: { instructions: Verdict["instructions"]; whollyCompiled: number },
  ): State | Error {
    const guest = (this.guests[pass.jit] ??= new Guest(pass.jit));
    const before = pass.isWarm ? guest.cpu.statistics : undefined;
    try {
      const outcome = guest.run(trial, input);
      if (before) {
        const after = guest.cpu.statistics;
        tally.instructions.compiled += after.compiled - before.compiled;
        tally.instructions.interpreted += after.interpreted - before.interpreted;
        tally.whollyCompiled += Number(after.interpreted === before.interpreted);
      }
      return outcome;
    } catch (caught) {
      delete this.guests.off;
      delete this.guests.eager;
      return caught instanceof Error ? caught : new Error(JSON.stringify(caught));
    }
  }
}

/** Shows failures from across the list, since neighbours tend to share a cause. */
function summarize(failures: (() => string)[], cases: number): string {
  if (failures.length === 0) {
    return "";
  }
  const stride = Math.ceil(failures.length / FAILURES_SHOWN);
  const shown = failures.filter((_, index) => index % stride === 0).map((describe) => describe());
  return [`${failures.length} of ${cases} cases differ from the host`, ...shown].join("\n");
}
