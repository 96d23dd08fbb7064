/** Completes a command that names no firmware, when only a BIOS can boot what it names. */

import { readdir } from "node:fs/promises";
import { type BootMethod, readDiscRecords, readDiskRecords } from "../worker/block/boot/boot-records.ts";
import { borrowed, diskAsFile } from "../worker/block/file-views.ts";
import type { OpenedDrives } from "../worker/block/opened-drives.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { parseCommandLine, type RunCommand } from "../worker/config/qemu/command-line.ts";
import { type DeviceConfig, imageOf } from "../worker/config/vm-config.ts";
import { openSnapshot } from "../worker/machine/snapshot/snapshot.ts";
import { NodeFiles } from "./files.ts";

const UEFI_FILE = /^efi$|\.(?:efi|nsh)$/i;

interface Finding extends BootMethod {
  readonly file: string;
}

export interface BootChoice {
  readonly command: RunCommand;
  /** What the user should know: why the command was changed, or that it may need to be. */
  readonly reason?: string;
}

async function folderFindings(file: string): Promise<Finding[]> {
  const isForUefi = (await readdir(file)).some((name) => UEFI_FILE.test(name));
  return isForUefi ? [{ file, firmware: "uefi", evidence: "files for UEFI" }] : [];
}

async function deviceFindings(device: DeviceConfig, drives: OpenedDrives): Promise<Finding[]> {
  if (device.type === "virtio-fs") return folderFindings(device.folder);
  const image = imageOf(device);
  if (!image) return [];
  const { file } = image;
  if (image.fat) return folderFindings(file);
  const read = device.type === "cdrom" ? readDiscRecords : readDiskRecords;
  const { methods } = await drives.look(image, (disk) => read(diskAsFile(disk)));
  // OVMF has no driver for a floppy.
  const usable = device.type === "floppy" ? methods.filter(({ firmware }) => firmware === "bios") : methods;
  return usable.slice(0, 1).map((method) => ({ file, ...method }));
}

async function findingsOf({ config }: RunCommand, drives: OpenedDrives): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const device of config.devices) findings.push(...(await deviceFindings(device, drives)));
  return findings;
}

/** A `-M` among the words comes later, and so overrules this one. */
function preferringPc(words: readonly string[]): RunCommand {
  try {
    const command = parseCommandLine(["-M", "pc", ...words]) as RunCommand;
    const { iommu, board } = command.config;
    if (!iommu && board.extendedTsegMiB === undefined) return command;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  return parseCommandLine(words) as RunCommand;
}

/** The flags that saved a snapshot restore it, though its disks may since have become bootable by UEFI. */
async function wasOnPc(path: string): Promise<boolean> {
  const file = await new NodeFiles().open(path, false);
  const { config } = await openSnapshot(borrowed(file)).finally(() => file.close());
  return config.board.type === "pc";
}

/** `command` is what `words` parse to. A file that can't be read is left for the machine to complain of. */
export async function chooseBoot(
  words: readonly string[],
  command: RunCommand,
  drives: OpenedDrives,
): Promise<BootChoice> {
  if (command.firmware || command.firmwareRequest || command.config.kernel) return { command };
  if (command.incoming !== undefined) {
    return { command: (await wasOnPc(command.incoming).catch(() => false)) ? preferringPc(words) : command };
  }
  const findings = await findingsOf(command, drives).catch(() => []);
  if (findings.length === 0 || findings.some(({ firmware }) => firmware !== "bios")) return { command };
  const [{ file, evidence }] = findings;
  // With q35 and no floppy, such a command has always started OVMF, and scripts may count on its shell.
  const { board, devices } = command.config;
  if (board.type === "q35" && !devices.some(({ type }) => type === "floppy")) {
    return { command, reason: `${file} has ${evidence}, which OVMF can't boot: add -M pc or -firmware bios` };
  }
  const chosen = preferringPc([...words, "-firmware", "bios"]);
  const flags = `-firmware bios -M ${chosen.config.board.type}`;
  return { command: chosen, reason: `${file} has ${evidence}, so it gets ${flags}` };
}
