/** The `info` topics about the machine as a whole and its CPUs. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { MigrationReport } from "../qmp/migration.ts";
import { VERSION_INFO } from "../version.ts";
import { type Context, define, expression, type HumanCommand, option, optional } from "./command.ts";

async function showStatus(context: Context): Promise<string[]> {
  const { running, status } = await context.qmp<{ running: boolean; status: string }>("query-status");
  const detail = running || status === "paused" ? "" : ` (${status})`;
  return [`VM status: ${running ? "running" : "paused"}${detail}`];
}

function showRegisters({ machine, cpu }: Context, all: boolean, chosen: bigint | undefined): string[] {
  const wanted = Number(chosen ?? cpu);
  const cpus = machine.inspect.cpus().filter(({ index }) => all || index === wanted);
  if (cpus.length === 0) throw new UserError(`the machine has no CPU ${wanted}`);
  return cpus.flatMap(({ index, registers }) => ["", `CPU#${index}`, ...registers.trimEnd().split("\n")]);
}

async function showMigration(context: Context): Promise<string[]> {
  const { status, "error-desc": error } = await context.qmp<MigrationReport>("query-migrate");
  return status ? [`Migration status: ${status}${error ? ` (${error})` : ""}`] : [];
}

/** A topic that is one field of a QMP command's answer. */
function field(name: string, purpose: string, key: string): HumanCommand {
  return define(name, purpose, [], async (context) => {
    const answer = await context.qmp<Partial<Record<string, string>>>(`query-${name}`);
    return answer[key] ? [answer[key]] : [];
  });
}

export const MACHINE_TOPICS: HumanCommand[] = [
  define("status", "whether the machine runs", [], showStatus),
  define("version", "the version of QEMU that is followed, and Firmament's", [], () => [
    `${Object.values(VERSION_INFO.qemu).join(".")} (${VERSION_INFO.package})`,
  ]),
  field("name", "the machine's name", "name"),
  field("uuid", "the machine's UUID", "UUID"),
  field("vm-generation-id", "the VM generation id", "guid"),
  define("kvm", "whether KVM is used, which it never is", [], () => ["kvm support: not compiled"]),
  define("migrate", "how saving a snapshot went", [], showMigration),
  define("cpus", "the CPUs, with a star at the chosen one", [], ({ machine, cpu }) =>
    machine.inspect
      .cpus()
      .map(({ index }) => `${index === cpu ? "*" : " "} CPU #${index}: thread_id=${process.pid}`),
  ),
  define(
    "registers [-a|index]",
    "a CPU's registers, with -a every CPU's",
    [option("a"), optional<bigint>(expression)],
    showRegisters,
  ),
];
