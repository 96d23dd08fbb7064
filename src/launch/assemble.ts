/** Builds a machine around files that each have a role. */

import { UserError } from "../../worker/bus/user-error.ts";
import {
  type DeviceConfig,
  parseVmConfig,
  type VmConfig,
  type VmConfigInput,
} from "../../worker/config/vm-config.ts";
import { boardFor } from "../../worker/firmware/descriptor.ts";
import type { Catalogue } from "./catalogue.ts";
import { atMostOne, chooseFirmware, overlaid, readOnly } from "./firmware.ts";
import { chooseFirmwareData } from "./firmware-data.ts";
import { unusedTag } from "./folders.ts";
import { type Launch, nameOf } from "./launch.ts";
import { withNetworkBoot } from "./network-boot.ts";
import type { Item } from "./recognise.ts";
import { driveOf, isDataRole, isDriveRole, isServedRole, nextBootIndex } from "./roles.ts";
import { chooseRoms } from "./roms.ts";

const TABLET: DeviceConfig = { type: "virtio-tablet" };
export const NEW_MACHINE = { memoryMiB: 1024, devices: [TABLET], debugConsole: {} };
const KERNEL_COMMAND_LINE = "console=tty0 console=ttyS0";

type DeviceInput = NonNullable<VmConfigInput["devices"]>[number];

function newDrive(item: Item, bootIndex: number): DeviceInput {
  if (item.role === "fat-disk")
    return { type: "virtio-blk", image: { ...overlaid(item), fat: true }, bootIndex };
  if (item.role === "cd-rom") return { type: "cdrom", image: readOnly(item), bootIndex };
  if (item.role === "floppy") return { type: "floppy", image: overlaid(item), bootIndex };
  return { type: item.role === "sata-disk" ? "ata-disk" : "virtio-blk", image: overlaid(item), bootIndex };
}

function chooseKernel(items: readonly Item[], previous: VmConfig | undefined): VmConfigInput["kernel"] {
  const kernel = atMostOne(items, ["kernel"], "kernels or EFI applications");
  const initrd = atMostOne(items, ["initrd"], "initrds");
  const modules = items.filter(({ role }) => role === "module");
  if (!kernel) {
    if (modules[0]) throw new UserError(`${nameOf(modules[0])} can be a module only of a Multiboot kernel.`);
    if (initrd) throw new UserError(`${nameOf(initrd)} is an initrd. Choose it together with its kernel.`);
    return undefined;
  }
  const commandLine = previous?.kernel?.commandLine ?? (kernel.kind === "kernel" ? KERNEL_COMMAND_LINE : "");
  const loaded = modules.map(
    ({ key }) => previous?.kernel?.modules?.find(({ file }) => file === key) ?? { file: key },
  );
  return {
    file: kernel.key,
    initrd: initrd?.key,
    modules: loaded.length > 0 ? loaded : undefined,
    commandLine,
  };
}

/** Drives that keep their role keep their settings. New ones boot after them, and replace empty floppy drives. */
function chooseDevices(items: readonly Item[], previous: VmConfig | undefined): DeviceInput[] {
  const kept = (previous ?? NEW_MACHINE).devices.filter((device) => {
    const drive = driveOf(device);
    return !drive || items.some(({ key, role }) => key === drive.key && role === drive.role);
  });
  const added = items.filter(
    ({ key, role }) => isDriveRole(role) && !kept.some((device) => driveOf(device)?.key === key),
  );
  const newFloppies = added.filter(({ role }) => role === "floppy");
  const filled = new Set(
    kept.filter((device) => device.type === "floppy" && !device.image).slice(0, newFloppies.length),
  );
  return [
    ...kept.filter((device) => !filled.has(device)),
    ...added.map((item, index) => newDrive(item, nextBootIndex(kept) + index)),
  ];
}

/** Folders that stay shared keep their tags. */
function withSharedFolders(devices: readonly DeviceInput[], items: readonly Item[]): DeviceInput[] {
  const shared = items.filter(({ role }) => role === "shared-folder").map(({ key }) => key);
  const all = devices.filter((device) => device.type !== "virtio-fs" || shared.includes(device.folder));
  for (const folder of shared) {
    if (all.some((device) => device.type === "virtio-fs" && device.folder === folder)) continue;
    all.push({ type: "virtio-fs", tag: unusedTag(all), folder });
  }
  return all;
}

/** What the machine is there to run comes first, and gives it its name. */
function rank({ key, role }: Item, { networks }: VmConfig): number {
  if (role === "kernel" || key === networks?.[0]?.bootFile) return 0;
  if (role === "initrd" || isDriveRole(role) || isServedRole(role)) return 1;
  return role === "spare" || isDataRole(role) ? 3 : 2;
}

/** With `previous`, whatever the roles don't decide stays as it is there. */
export async function assemble(
  items: readonly Item[],
  catalogue: () => Promise<Catalogue>,
  previous?: VmConfig,
): Promise<Launch> {
  const kernel = chooseKernel(items, previous);
  const firmware = await chooseFirmware(items, catalogue, previous);
  const machine = parseVmConfig({
    ...(previous ?? NEW_MACHINE),
    firmware: firmware.config,
    ...chooseFirmwareData(items, previous),
    ...chooseRoms(items, previous),
    kernel,
    devices: withSharedFolders(chooseDevices(items, previous), items),
  } satisfies VmConfigInput);
  const config = withNetworkBoot(machine, items);
  if (firmware.descriptor) config.board = boardFor(firmware.descriptor, config.board);
  const parts = [...items, ...firmware.added]
    .toSorted((first, second) => rank(first, config) - rank(second, config))
    .map(({ key, description, source }) => ({ key, description, source }));
  return { title: nameOf(parts[0]), config, parts };
}
