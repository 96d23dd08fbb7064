/** QMP's commands for drives and discs. */

import * as z from "zod";
import { IMAGE_FORMATS } from "../../worker/block/formats.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { DriveName } from "../../worker/config/qemu/draft.ts";
import { type DriveConfig, isDrive, isRemovable } from "../../worker/config/vm-config.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { command, type QmpCommands } from "./command.ts";

type BlockTarget = Pick<Machine, "config" | "ejectDisc" | "changeDisc" | "trayStatus">;

/** `device` is the id of a `-drive`, and `id` that of a `-device`. */
const DRIVE = { device: z.string().optional(), id: z.string().optional(), force: z.boolean().optional() };

const READ_ONLY_MODES = { retain: undefined, "read-only": true, "read-write": false } as const;

export interface BlockInfo {
  device: string;
  qdev?: string;
  type: "unknown";
  removable: boolean;
  locked: boolean;
  tray_open?: boolean;
  inserted?: { file: string; ro: boolean; drv?: string; encrypted: false };
}

function describe(machine: BlockTarget, drive: DriveConfig, index: number, name: DriveName): BlockInfo {
  const tray = drive.type === "cdrom" ? machine.trayStatus(index) : undefined;
  const { image } = drive;
  return {
    device: name.drive ?? "",
    qdev: name.device,
    type: "unknown",
    removable: isRemovable(drive),
    locked: tray?.locked ?? false,
    tray_open: tray?.open,
    inserted: image && { file: image.file, ro: image.readOnly, drv: image.format, encrypted: false },
  };
}

/** `names` has an entry for each of the machine's devices. */
export function blockCommands(machine: BlockTarget, names: readonly DriveName[]): QmpCommands {
  function findRemovable({ device, id }: { device?: string; id?: string }): number {
    if ((device === undefined) === (id === undefined))
      throw new UserError("Need exactly one of 'device' and 'id'");
    const index = names.findIndex((name) => (id === undefined ? name.drive === device : name.device === id));
    if (index < 0) throw new UserError(`Device '${device ?? id}' not found`);
    if (!isRemovable(machine.config.devices[index]))
      throw new UserError(`Device '${device ?? id}' is not removable`);
    return index;
  }

  const medium = {
    filename: z.string().min(1),
    format: z.enum(IMAGE_FORMATS).optional(),
    "read-only-mode": z.enum(["retain", "read-only", "read-write"]).optional(),
  };
  return {
    "query-block": command({}, () =>
      machine.config.devices.flatMap((device, index) =>
        isDrive(device) ? [describe(machine, device, index, names[index])] : [],
      ),
    ),
    eject: command(DRIVE, (drive) => machine.ejectDisc(findRemovable(drive), { force: drive.force })),
    "blockdev-change-medium": command({ ...DRIVE, ...medium }, ({ filename, format, force, ...drive }) => {
      const index = findRemovable(drive);
      const readOnly = READ_ONLY_MODES[drive["read-only-mode"] ?? "retain"];
      if (readOnly === false && machine.config.devices[index].type === "cdrom")
        throw new UserError("a CD-ROM can't be read-write");
      return machine.changeDisc(index, filename, { format, force, readOnly });
    }),
  };
}
