/** SeaBIOS, and the built-in ROMs: VGA BIOSes, kernel loaders and network boot ROMs. All keep QEMU's names. */

import { readFileSync } from "node:fs";
import { SEABIOS_NAME } from "../../worker/config/guests.ts";
import type { FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { debianPackage, pathIn } from "./debian.ts";
import type { GuestFolder } from "./guest-folder.ts";

const ADAPTERS = ["stdvga", "cirrus", "vmware", "qxl", "bochs-display", "ramfb"];
const NETWORK_CARDS = ["virtio", "e1000", "e1000e", "rtl8139", "pcnet", "ne2k_pci"];
const LOADERS = { "linuxboot_dma.bin": "Linux", "multiboot_dma.bin": "Multiboot", "pvh.bin": "PVH" };

export function addSeabios(guests: GuestFolder): FirmwareDescriptor {
  const seabios = debianPackage("seabios", "LGPL-3.0-only");
  const read = (name: string): Uint8Array => readFileSync(pathIn(seabios, `share/seabios/${name}`));
  for (const adapter of ADAPTERS) {
    const name = `vgabios-${adapter}.bin`;
    guests.addRom(name, `VGA BIOS for ${adapter}`, read(name), seabios.origin);
  }
  const description = "SeaBIOS";
  const filename = guests.add(SEABIOS_NAME, description, read(SEABIOS_NAME), [seabios.origin]);
  return guests.addDescriptor({
    description,
    "interface-types": ["bios"],
    mapping: { device: "memory", filename },
    targets: ["x86_64", "i386"].map((architecture) => ({
      architecture,
      machines: ["pc-i440fx-*", "pc-q35-*"],
    })),
    features: ["acpi-s3", "acpi-s4"],
  });
}

export function addKernelLoaders(guests: GuestFolder): void {
  const qemu = debianPackage("qemu-system-data", "GPL-2.0-or-later");
  for (const [name, kind] of Object.entries(LOADERS)) {
    const bytes = readFileSync(pathIn(qemu, `share/qemu/${name}`));
    guests.addRom(name, `Loader of ${kind} kernels`, bytes, qemu.origin);
  }
}

/** Each holds an image for a BIOS and one for UEFI. */
export function addNetworkRoms(guests: GuestFolder): void {
  const ipxe = debianPackage("ipxe-qemu", "GPL-2.0-only");
  for (const card of NETWORK_CARDS) {
    const name = `efi-${card}.rom`;
    guests.addRom(name, `iPXE for ${card}`, readFileSync(pathIn(ipxe, `lib/ipxe/qemu/${name}`)), ipxe.origin);
  }
}
