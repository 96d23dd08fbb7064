/** Whether a configuration describes the hardware that a snapshot was saved from. */

import { UserError } from "../../bus/user-error.ts";
import type { VmConfig } from "../../config/vm-config.ts";
import type { Snapshot } from "./snapshot.ts";

/** Settings, at any depth, that a running guest can't tell, or that the snapshot brings along. */
const FREE_SETTINGS = new Set([
  "name",
  "file",
  "folder",
  "format",
  "snapshot",
  "boot",
  "bootIndex",
  "jit",
  "graphics",
  // A guest that started without SMM goes on without it, and the chipset refuses the reverse.
  "smm",
  "firmware",
  "kernel",
  "rom",
  "displayRom",
  "optionRoms",
  "debugExit",
  "firmwareItems",
  "httpsCertificates",
  "smbios",
  "uuid",
  "debugConsole",
  "networks",
  "network",
  "relay",
  "rtc",
  "instructionCount",
  "onReboot",
  "s3",
  "s4",
  "s4Type",
]);

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function show(value: unknown): string {
  if (value === undefined) return "absent";
  return isObject(value) ? "present" : JSON.stringify(value);
}

function* differences(saved: unknown, given: unknown, path: string[]): Generator<string> {
  if (isObject(saved) && isObject(given)) {
    for (const key of new Set([...Object.keys(saved), ...Object.keys(given)])) {
      if (!FREE_SETTINGS.has(key)) yield* differences(saved[key], given[key], [...path, key]);
    }
  } else if (saved !== given) {
    yield `${path.join(".")} is ${show(saved)} there and ${show(given)} here`;
  }
}

/** Giving a restored guest another generation id is what the device is for. */
function comparable(config: VmConfig): object {
  const board = { ...config.board, acpi: config.board.acpi ?? true };
  return { ...config, board, generationId: config.generationId && {} };
}

export function checkHardware({ file, config: saved }: Snapshot, given: VmConfig): void {
  const [difference] = differences(comparable(saved), comparable(given), []);
  if (difference !== undefined) {
    throw new UserError(`${file.name}: the snapshot is of another machine: ${difference}`);
  }
}
