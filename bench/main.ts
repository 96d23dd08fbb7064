/** `npm run bench`. docs/performance.md says what is measured, and how. */

import { mkdtempSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import { script } from "../scripts/support/programs.ts";
import { chromiumEngine } from "./engines/chromium.ts";
import { nodeEngine, qemuEngine } from "./engines/command.ts";
import type { Engine } from "./engines/engine.ts";
import { describeHost } from "./host.ts";
import { programsInitrd, shellInitrd } from "./initrd.ts";
import { machineFlags, writeDisk } from "./machine.ts";
import { NETWORK_FLAGS, serveDownload } from "./network.ts";
import { type Options, parseOptions, USAGE } from "./options.ts";
import { NEW_CODE, PROGRAMS } from "./programs.ts";
import { formatResults } from "./report.ts";
import { Results } from "./results.ts";
import { type Plan, PROGRAM_GROUPS, Round, SHELL_GROUPS } from "./round.ts";

const ENGINE_MAKERS = { qemu: qemuEngine, node: nodeEngine, chromium: chromiumEngine };
/** A shell adds this to the number of the signal that ended a process. */
const SIGNAL_STATUS = 128;

function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "firmament-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => process.exit(SIGNAL_STATUS + constants.signals[signal]));
  }
  return folder;
}

async function planOf({ groups, programs }: Options, scratch: string): Promise<Plan> {
  const needs = (served: string[]): boolean => served.some((group) => groups.includes(group));
  const disk = needs(SHELL_GROUPS) ? writeDisk(join(scratch, "disk")) : undefined;
  return {
    groups: new Set(groups),
    programs,
    shell: disk === undefined ? undefined : { flags: machineFlags(shellInitrd(), disk), disk },
    programFlags: needs(PROGRAM_GROUPS) ? machineFlags(programsInitrd()) : undefined,
    network: needs(["network"])
      ? { flags: [...machineFlags(shellInitrd()), ...NETWORK_FLAGS], server: await serveDownload() }
      : undefined,
    scratch,
  };
}

/** What was measured is printed even if a later workload fails. */
async function measure(options: Options): Promise<void> {
  const plan = await planOf(options, scratchFolder());
  const engines: Engine[] = [];
  const results = new Results();
  try {
    for (const name of options.engines) {
      engines.push(await ENGINE_MAKERS[name](plan.scratch));
    }
    for (let round = 0; round < options.rounds; round++) {
      for (const engine of engines) {
        await new Round(engine, plan, results).run();
      }
    }
  } finally {
    plan.network?.server.close();
    const versions = engines.map(({ name, version }) => `${name} ${version}`).join(", ");
    console.log(`${formatResults(results, options.engines)}\n`);
    console.log(`${describeHost()}; ${versions}; rounds: ${options.rounds}`);
    for (const engine of engines) {
      await engine.close?.();
    }
  }
}

function printWork(): void {
  const initrd = programsInitrd();
  const commands = { ...PROGRAMS, "new-code": NEW_CODE };
  console.log(JSON.stringify({ initrd, flags: machineFlags(initrd), commands }, null, 2));
}

await script(async () => {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) {
    console.log(USAGE);
  } else if (options.printWork) {
    printWork();
  } else {
    await measure(options);
  }
});
