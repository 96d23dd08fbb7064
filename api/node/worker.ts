/** The entry of the thread that runs one machine in Node: the page's runner, with this computer's files. */

import { parentPort, workerData } from "node:worker_threads";
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Endpoint, expose } from "comlink";
import { openNodeFolder } from "../../cli/folder.ts";
import { imageHost } from "../../cli/images.ts";
import { NODE_OUTSIDE } from "../../cli/net/outside.ts";
import { findRom, romFolders } from "../../cli/roms.ts";
import type { RandomAccessFile } from "../../worker/block/file.ts";
import { BlobFile } from "../../worker/browser/blob-file.ts";
import type { Services } from "../../worker/browser/create-machine.ts";
import { resolverAmong } from "../../worker/browser/loose-files.ts";
import type { EventMessage, FileSource, MachinePlan } from "../../worker/browser/protocol.ts";
import { MachineRunner } from "../../worker/browser/runner.ts";
import type { MachineHost } from "../../worker/machine/host.ts";
import { Machine } from "../../worker/machine/machine.ts";
import { openSnapshot } from "../../worker/machine/snapshot/snapshot.ts";
import type { ThreadData } from "./thread.ts";

const { firmwareFolder } = workerData as ThreadData;
const port = parentPort!;

function openGiven(name: string, source: FileSource | undefined): RandomAccessFile | undefined {
  return source?.type === "local" ? new BlobFile(name, source.file) : undefined;
}

function hostFor(plan: MachinePlan, { host, files }: Services): MachineHost {
  for (const [name, source] of plan.files) files.set(name, openGiven(name, source)!);
  const onDisk = imageHost();
  const amongGiven = resolverAmong(files);
  return {
    ...host,
    ...onDisk,
    openFile: async (name, options) => files.get(name) ?? onDisk.openFile(name, options),
    // An image that came as bytes lies in no folder, and so can name none of this computer's files.
    resolveFile: (name, from, guessed) =>
      files.has(from.name) ? amongGiven(name, from) : onDisk.resolveFile!(name, from, guessed),
    openFolder: openNodeFolder,
    outside: NODE_OUTSIDE,
    findRom: (name) => findRom(name, romFolders([], firmwareFolder)),
    yieldToEventLoop: () => nextTurn(),
  };
}

async function createMachine(plan: MachinePlan, services: Services): Promise<Machine> {
  const host = hostFor(plan, services);
  const snapshot = openGiven("snapshot", plan.snapshot);
  return snapshot
    ? Machine.restore(plan.config, host, await openSnapshot(snapshot))
    : Machine.create(plan.config, host);
}

const runner = new MachineRunner(
  (event) => port.postMessage({ event } satisfies EventMessage),
  createMachine,
);
expose(runner, port as unknown as Endpoint);
// Even after a bug of ours, disks and flash are flushed.
process.once("uncaughtException", (error) => void runner.crash(error));
