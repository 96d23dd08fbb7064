/** What the inspector can ask of a machine. Arguments and answers survive structured cloning. */

import { UserError } from "../bus/user-error.ts";
import type { Machine } from "../machine/machine.ts";
import { findAcpiTables } from "./acpi-tables.ts";
import type { BootTimeline } from "./boot-timeline.ts";
import { guestOf } from "./guest-tables.ts";
import { findSmbiosTables } from "./smbios-tables.ts";

export interface Subject {
  readonly machine: Machine;
  readonly timeline: BootTimeline;
}

function readFirmwareItem(
  { machine }: Subject,
  key: number,
  offset: number,
  length: number,
): { offset: number; bytes: Uint8Array } {
  const item = machine.inspect.firmwareItems().find((candidate) => candidate.key === key);
  if (!item) throw new UserError(`fw_cfg has no item with the key ${key}.`);
  return { offset, bytes: item.data.slice(offset, offset + length) };
}

const QUERIES = {
  variables: ({ machine }: Subject) => machine.variableFlash.read(),
  boot: ({ timeline }: Subject) => timeline.boot,
  firmwareItems: ({ machine }: Subject) =>
    machine.inspect.firmwareItems().map(({ data, ...item }) => ({ ...item, size: data.length })),
  firmwareItem: readFirmwareItem,
  acpi: ({ machine }: Subject) => findAcpiTables(guestOf(machine)),
  smbios: ({ machine }: Subject) => findSmbiosTables(guestOf(machine)),
  pci: ({ machine }: Subject) => machine.inspect.pci(),
  maps: ({ machine }: Subject) => ({ memory: machine.inspect.memoryMap(), ports: machine.inspect.portMap() }),
  cpus: ({ machine }: Subject) => machine.inspect.cpus(),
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
