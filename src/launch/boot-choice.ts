/** Gives files that come without firmware the site's firmware that can boot them, and drives to suit it. */

import type { BootMethod, FirmwareKind } from "../../worker/block/boot/boot-records.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { ATA_LAYOUTS } from "../../worker/config/ata-ports.ts";
import { FLOPPY_UNITS } from "../../worker/config/floppy.ts";
import { isAtaDrive, parseVmConfig, type VmConfig } from "../../worker/config/vm-config.ts";
import { describedFiles, type FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { type FirmwareWishes, firstMatch, type Hardware } from "../../worker/firmware/descriptor-search.ts";
import { assemble, NEW_MACHINE } from "./assemble.ts";
import { type Catalogue, catalogueFile } from "./catalogue.ts";
import { mainRoleOf } from "./descriptors.ts";
import { type Launch, nameOf, unusedKey } from "./launch.ts";
import type { Item } from "./recognise.ts";
import { FIRMWARE_ROLES, isDriveRole } from "./roles.ts";

/** Windows 98 and Me fail with more. */
const BIOS_MEMORY_MIB = 512;

const FIRMWARE: Record<FirmwareKind, { readonly name: string; readonly wishes: FirmwareWishes }> = {
  uefi: { name: "OVMF", wishes: {} },
  "uefi-ia32": { name: "the 32-bit OVMF", wishes: { architecture: "i386" } },
  bios: { name: "SeaBIOS", wishes: { interfaceType: "bios" } },
};

export interface FittedLaunch extends Launch {
  /** What was chosen and why, unless nothing spoke for any firmware. */
  readonly reason?: string;
}

export function siteFirmwareOf(
  kind: FirmwareKind,
  { firmware = [] }: Pick<Catalogue, "firmware">,
  hardware: Hardware,
): FirmwareDescriptor | undefined {
  const candidates = firmware.map((descriptor) => ({ descriptor }));
  return firstMatch(candidates, hardware, FIRMWARE[kind].wishes)?.descriptor;
}

/** A kernel boots before any drive, and a ROM that only adds to the machine has the last say. */
function decidingItem(items: readonly Item[]): Item | undefined {
  const telling = items.filter(({ role, boot }) => role !== "spare" && boot?.methods.length);
  return (
    items.find(({ role }) => role === "kernel") ?? telling.find(({ role }) => isDriveRole(role)) ?? telling[0]
  );
}

/** Puts disks in the drives that old systems can use, as far as `machine` has room. */
export function inLegacyDrives(items: readonly Item[], { devices }: VmConfig): Item[] {
  let freePorts =
    ATA_LAYOUTS.pc.ports -
    items.filter(({ role }) => role === "cd-rom").length -
    devices.filter(isAtaDrive).length;
  let freeFloppies =
    FLOPPY_UNITS - devices.filter((device) => device.type === "floppy" && device.image).length;
  return items.map((item): Item => {
    if (item.role !== "disk") return item;
    if (item.boot?.drive === "floppy") {
      return { ...item, role: freeFloppies-- > 0 ? "floppy" : "spare", description: "Floppy image" };
    }
    return freePorts-- > 0 ? { ...item, role: "sata-disk" } : item;
  });
}

/** A BIOS tries only its first disk. */
function startingWith(decider: Item, items: readonly Item[]): Item[] {
  return [decider, ...items.filter((item) => item !== decider)];
}

function firmwareItems(
  descriptor: FirmwareDescriptor,
  catalogue: Catalogue,
  others: readonly Item[],
): Item[] {
  return describedFiles(descriptor).map(({ filename }, index) => ({
    key: unusedKey(filename, others),
    ...catalogueFile(catalogue, filename),
    ...(index === 0 ? { role: mainRoleOf(descriptor), descriptor } : { role: "firmware-variables" }),
  }));
}

function legacyMachine(base: VmConfig): VmConfig {
  const memoryMiB = base.memoryMiB === NEW_MACHINE.memoryMiB ? BIOS_MEMORY_MIB : base.memoryMiB;
  // Only q35 has an IOMMU.
  return { ...base, memoryMiB, board: { ...base.board, type: base.iommu ? "q35" : "pc" } };
}

async function withSiteFirmware(
  items: readonly Item[],
  decider: Item,
  catalogue: Catalogue,
  previous: VmConfig | undefined,
): Promise<FittedLaunch> {
  const base = previous ?? parseVmConfig({ ...NEW_MACHINE, firmware: catalogue.defaultFirmware });
  const methods = decider.boot?.methods ?? [];
  const because = ({ evidence }: BootMethod): string => `${nameOf(decider)} has ${evidence}`;
  for (const method of methods) {
    const isBios = method.firmware === "bios";
    const machine = isBios ? legacyMachine(base) : base;
    const descriptor = siteFirmwareOf(method.firmware, catalogue, machine);
    if (!descriptor) continue;
    const media = isBios ? inLegacyDrives(startingWith(decider, items), base) : items;
    const [code, ...rest] = firmwareItems(descriptor, catalogue, items);
    // A description is saved with the machine, so the Files tab goes on saying why.
    const all = [
      ...media,
      { ...code, description: `${code.description}, since ${because(method)}` },
      ...rest,
    ];
    const launch = await assemble(all, () => Promise.resolve(catalogue), machine);
    const { name } = FIRMWARE[method.firmware];
    return {
      ...launch,
      reason: `${because(method)}, so it gets ${name} on the ${machine.board.type} board.`,
    };
  }
  throw new UserError(
    `${because(methods[0])}, and this site lacks ${FIRMWARE[methods[0].firmware].name}. Bring firmware with it.`,
  );
}

/** As `assemble`, for files whose roles are only what their content suggests. `previous` has no media yet. */
export async function assembleToBoot(
  items: readonly Item[],
  catalogue: () => Promise<Catalogue>,
  previous?: VmConfig,
): Promise<FittedLaunch> {
  const decider = decidingItem(items);
  const methods = decider?.boot?.methods ?? [];
  if (!decider || methods.length === 0) return assemble(items, catalogue, previous);
  const own = items.find(({ role }) => FIRMWARE_ROLES.includes(role));
  if (own?.kind === "rom" && !own.descriptor && methods.some(({ firmware }) => firmware === "bios")) {
    const base = previous ?? parseVmConfig({ ...NEW_MACHINE, firmware: { type: "rom", file: own.key } });
    return assemble(inLegacyDrives(startingWith(decider, items), base), catalogue, legacyMachine(base));
  }
  if (own) return assemble(items, catalogue, previous);
  if (methods[0].firmware !== "uefi") return withSiteFirmware(items, decider, await catalogue(), previous);
  const reason = `${nameOf(decider)} has ${methods[0].evidence}, so it gets ${FIRMWARE.uefi.name}.`;
  return { ...(await assemble(items, catalogue, previous)), reason };
}
