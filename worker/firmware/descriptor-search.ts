/** Which descriptors count, in what order, and which of them suits a machine. No file is touched here. */

import type { VmConfig } from "../config/vm-config.ts";
import type { FirmwareDescriptor } from "./descriptor.ts";

/** What the user asked of the firmware. */
export interface FirmwareWishes {
  readonly interfaceType?: string;
  readonly architecture?: string;
  /** Features that it must have, or must not. */
  readonly features?: Readonly<Record<string, boolean>>;
}

export type Hardware = Pick<VmConfig, "board" | "cpu">;

/** Descriptors match the versioned names of machine types, never an alias such as `q35`. */
const MACHINE_TYPES: Record<VmConfig["board"]["type"], string> = { q35: "pc-q35-7.2", pc: "pc-i440fx-7.2" };
/** These change what boots or what the board must be, so other firmware comes first unless one is asked for. */
const SECURITY_FEATURES = ["enrolled-keys", "requires-smm", "secure-boot"];
/** Such firmware keeps its variables in QEMU's `uefi-vars` device. */
const HOST_VARIABLES = "host-uefi-vars";

/**
 * `folders` go from general to specific. A file replaces its namesakes in earlier folders, and the result is sorted
 * by name alone. The caller skips empty files, which are there only to hide others.
 */
export function inSearchOrder<File extends { readonly name: string }>(
  folders: readonly (readonly File[])[],
): File[] {
  const byName = new Map(folders.flat().map((file) => [file.name, file]));
  return [...byName.keys()].toSorted().map((name) => byName.get(name)!);
}

function globPartAsRegExp(part: string): string {
  if (part.startsWith("*")) return ".*";
  if (part === "?") return ".";
  const [, negation, members] = /^\[([!^]?)(.+)\]$/.exec(part) ?? [];
  if (members !== undefined) return `[${negation ? "^" : ""}${members.replaceAll(/[\\\]]/g, "\\$&")}]`;
  return part.replace(/\W/, "\\$&");
}

/** As fnmatch(3): `*`, `?` and `[...]`. */
export function matchesGlob(pattern: string, text: string): boolean {
  const source = pattern.replaceAll(/\*+|\[[!^]?.[^\]]*\]|./gs, globPartAsRegExp);
  try {
    return new RegExp(`^${source}$`).test(text);
  } catch {
    // A range that runs backwards matches nothing.
    return false;
  }
}

function architectureOf({ model, features }: Hardware["cpu"]): string {
  return (features.lm ?? model !== "coreduo") ? "x86_64" : "i386";
}

/** Why the firmware can't run on the hardware at all, if it can't. A 64-bit CPU runs 32-bit firmware too. */
export function obstacleTo(descriptor: FirmwareDescriptor, { board, cpu }: Hardware): string | undefined {
  const { mapping, targets, features } = descriptor;
  const architecture = architectureOf(cpu);
  const runnable = targets.filter((target) => [architecture, "i386"].includes(target.architecture));
  if (runnable.length === 0) return `targets: not for ${architecture}`;
  if (!runnable.some((target) => isForBoard(target, board))) {
    return `targets: not for ${MACHINE_TYPES[board.type]}`;
  }
  if (mapping.device !== "flash" && mapping.device !== "memory") {
    return `mapping.device: ${mapping.device} is not supported`;
  }
  if (features.includes(HOST_VARIABLES)) return `features: ${HOST_VARIABLES} is not supported`;
  if (features.includes("requires-smm") && board.smm === false)
    return "features: requires-smm, but SMM is off";
  return undefined;
}

function isForBoard({ machines }: FirmwareDescriptor["targets"][number], board: Hardware["board"]): boolean {
  return machines.some((pattern) => matchesGlob(pattern, MACHINE_TYPES[board.type]));
}

/** Why the firmware is not what was asked for, if it is not. */
export function mismatchOf(
  descriptor: FirmwareDescriptor,
  hardware: Hardware,
  wishes: FirmwareWishes,
): string | undefined {
  const { interfaceType = "uefi", architecture = architectureOf(hardware.cpu), features = {} } = wishes;
  const obstacle = obstacleTo(descriptor, hardware);
  if (obstacle !== undefined) return obstacle;
  if (!descriptor["interface-types"].includes(interfaceType)) return `interface-types: no ${interfaceType}`;
  const targets = descriptor.targets.filter((target) => isForBoard(target, hardware.board));
  if (!targets.some((target) => target.architecture === architecture))
    return `targets: not for ${architecture}`;
  const unmet = Object.keys(features).find((name) => descriptor.features.includes(name) !== features[name]);
  return unmet && `features: ${features[unmet] ? "no" : "has"} ${unmet}`;
}

/** The first of `candidates`, which are in search order, that is what was asked for. */
export function firstMatch<Candidate extends { readonly descriptor: FirmwareDescriptor }>(
  candidates: readonly Candidate[],
  hardware: Hardware,
  wishes: FirmwareWishes,
): Candidate | undefined {
  const matches = candidates.filter(
    ({ descriptor }) => mismatchOf(descriptor, hardware, wishes) === undefined,
  );
  if (SECURITY_FEATURES.some((feature) => wishes.features?.[feature])) return matches[0];
  const lacking = (features: readonly string[]): Candidate | undefined =>
    matches.find(({ descriptor }) => !features.some((feature) => descriptor.features.includes(feature)));
  return lacking(SECURITY_FEATURES) ?? lacking(["enrolled-keys"]) ?? matches[0];
}
