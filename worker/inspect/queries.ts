/** What the inspector can ask of a machine. Arguments and answers survive structured cloning. */

import { UserError } from "../bus/user-error.ts";
import { PageSession, type Space } from "../debug/page-session.ts";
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

const sessions = new WeakMap<Machine, PageSession>();

function session({ machine, timeline }: Subject): PageSession {
  const found = sessions.get(machine) ?? new PageSession(machine, timeline);
  sessions.set(machine, found);
  return found;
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
  debugView: (subject: Subject, codePlace: string) => session(subject).view(codePlace),
  debugMemory: (subject: Subject, place: string, space: Space, length: number) =>
    session(subject).memory(place, space, length),
  locate: (subject: Subject, place: string) => session(subject).locate(place),
  chooseCpu: (subject: Subject, cpu: number) => session(subject).chooseCpu(cpu),
  addBreakpoint: (subject: Subject, place: string) => session(subject).addBreakpoint(place),
  removeBreakpoint: (subject: Subject, label: string) => session(subject).removeBreakpoint(label),
  step: (subject: Subject) => session(subject).step(),
  runTo: (subject: Subject, address: bigint) => session(subject).runTo(address),
  restartPaused: (subject: Subject) => session(subject).restartPaused(),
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
