/** What the inspector can ask of a machine. Arguments and answers survive structured cloning. */

import type { Machine } from "../machine/machine.ts";

export interface Subject {
  readonly machine: Machine;
}

const QUERIES = {
  registers: ({ machine }: Subject) => [machine.describeRegisters()],
};

type Queries = typeof QUERIES;
export type Query = keyof Queries;
export type QueryArguments<Name extends Query> = Queries[Name] extends (
  subject: Subject,
  ...rest: infer Rest
) => unknown
  ? Rest
  : never;
export type Answer<Name extends Query> = Awaited<ReturnType<Queries[Name]>>;

export function answer(subject: Subject, query: Query, rest: readonly unknown[]): unknown {
  const ask = QUERIES[query] as (subject: Subject, ...rest: readonly unknown[]) => unknown;
  return ask(subject, ...rest);
}
