/** Words the cases that differ from the host. */

import { hexOfBytes } from "../../../bus/bytes.ts";
import { CS } from "../../state.ts";
import { listing } from "./iced.ts";
import { FIELD, GENERAL, type State, type Trial, X87_STACK, XMM } from "./snapshot.ts";

export interface Failure {
  readonly trial: Trial;
  readonly input: State;
  readonly expected: State;
  readonly pass: string;
  readonly problems: readonly string[];
}

const FAILURES_SHOWN = 3;
const PROBLEMS_SHOWN = 8;
const PATCHES_SHOWN = 4;
const BYTES_SHOWN = 32;

/** Leaves out the registers that the code has no use for. */
function describeInput({ trial, input: { snapshot, patches } }: Failure, instructions: string): string {
  const usesX87 = /\S {2}\S+ {2}(f|wait|emms)|\bmm\d/.test(instructions);
  const fields = [
    ...GENERAL.slice(0, trial.environment.bits === 64 ? 16 : 8),
    FIELD.flags,
    ...XMM.filter(({ name }) => new RegExp(`\\b${name}\\b`).test(instructions)),
    ...(/mm\d/.test(instructions) ? [FIELD.mxcsr] : []),
    ...(usesX87 ? [FIELD.x87Control, FIELD.x87Status, FIELD.x87Tags, ...X87_STACK] : []),
  ];
  const memory = patches
    .slice(0, PATCHES_SHOWN)
    .map(({ address, bytes }) => `[${address.toString(16)}]=${hexOfBytes(bytes.subarray(0, BYTES_SHOWN))}`);
  return [...fields.map((field) => `${field.name}=${snapshot.get(field).toString(16)}`), ...memory].join(" ");
}

function describeFailure(failure: Failure): string {
  const { environment, code } = failure.trial;
  const { snapshot } = failure.expected;
  const text = listing(code.bytes, environment.bits, code.address - environment.segments[CS].base).join("\n");
  const end = `vector ${snapshot.vector} at ${snapshot.get(FIELD.rip).toString(16)}`;
  return [
    `${text}  (${environment.name}; ${failure.pass}; host ends with ${end})`,
    `  given ${describeInput(failure, text)}`,
    ...failure.problems.slice(0, PROBLEMS_SHOWN).map((problem) => `  ${problem}`),
  ].join("\n");
}

/** Shows the shortest pieces of code that fail, each once. */
export function describeFailures(failures: readonly Failure[]): string {
  const byTrial = new Map(failures.map((failure) => [failure.trial, failure]));
  return [...byTrial.values()]
    .toSorted((left, right) => left.trial.code.bytes.length - right.trial.code.bytes.length)
    .slice(0, FAILURES_SHOWN)
    .map(describeFailure)
    .join("\n");
}
