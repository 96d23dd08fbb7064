/** Which firmware and guests are fetched, and the demos made of them. */

import { readdirSync, readFileSync } from "node:fs";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Demo } from "../../worker/config/guests.ts";
import { type FirmwareConfig, type KernelConfig, parseVmConfig } from "../../worker/config/vm-config.ts";
import { firmwareOf } from "../../worker/firmware/descriptor.ts";
import { addBiosDemoDisc, biosDemo } from "./bios-demo.ts";
import { debianPackage, pathIn } from "./debian.ts";
import { addDebianOvmf, addDebugOvmf, addIa32Ovmf } from "./firmware.ts";
import { GuestFolder } from "./guest-folder.ts";
import { buildInitrd, DEMO_MODULES } from "./initrd.ts";
import { collectModules } from "./kernel-modules.ts";
import { addPxeDemoFiles, pxeDemo } from "./pxe-demo.ts";
import { addKernelLoaders, addNetworkRoms, addSeabios } from "./roms.ts";
import { secureBootDemo } from "./secure-boot.ts";

/** It boots in less than half the instructions of the generic kernel, and has the framebuffer and PS/2. */
const KERNEL_PACKAGE = "linux-image-cloud-amd64";
/** An emulated CPU does not speculate, so mitigations would only cost time. */
const KERNEL_COMMAND_LINE = "console=tty0 console=ttyS0 mitigations=off";

async function addLinux(guests: GuestFolder): Promise<KernelConfig> {
  const linux = debianPackage(KERNEL_PACKAGE, "GPL-2.0-only");
  const busybox = debianPackage("busybox-static", "GPL-2.0-only AND LGPL-2.1-or-later");
  const [release] = readdirSync(pathIn(linux, "lib/modules"));
  const modules = await collectModules(pathIn(linux, `lib/modules/${release}`), DEMO_MODULES);
  const kernel = readFileSync(pathIn(linux, `boot/vmlinuz-${release}`));
  const initrd = buildInitrd(readFileSync(pathIn(busybox, "bin/busybox")), release, modules);
  return {
    file: guests.add("vmlinuz", `Linux ${release}`, kernel, [linux.origin]),
    initrd: guests.add("initrd.cpio", "BusyBox and kernel modules", initrd, [busybox.origin, linux.origin]),
    commandLine: KERNEL_COMMAND_LINE,
  };
}

/** Gives what `add` returns, or the reason why this system cannot have it. */
async function optional<Result>(
  what: string,
  add: () => Result | Promise<Result>,
): Promise<Result | UserError> {
  try {
    return await add();
  } catch (error) {
    if (!(error instanceof UserError)) {
      throw error;
    }
    console.log(`${what} is left out: ${error.message}`);
    return error;
  }
}

function shellDemo(firmware: FirmwareConfig): Demo {
  return {
    id: "uefi-shell",
    title: "UEFI shell",
    description: "Unmodified OVMF boots to its shell and writes its debug log.",
    available: true,
    config: parseVmConfig({ name: "UEFI shell", memoryMiB: 256, firmware, debugConsole: {} }),
  };
}

function linuxDemo(firmware: FirmwareConfig, kernel: KernelConfig | UserError): Demo {
  const heading = {
    id: "linux",
    title: "Linux",
    description: "OVMF starts Debian's 64-bit kernel and a BusyBox shell.",
  };
  if (kernel instanceof UserError) {
    return { ...heading, available: false, reason: `No kernel could be fetched: ${kernel.message}` };
  }
  return {
    ...heading,
    available: true,
    config: parseVmConfig({
      name: "Linux",
      firmware,
      kernel,
      devices: [{ type: "virtio-tablet" }],
      debugConsole: {},
    }),
  };
}

/** The demos take several times as long to fetch as the firmware. */
export async function fetchGuests(folder: string, { withDemos }: { withDemos: boolean }): Promise<void> {
  const guests = new GuestFolder(folder);
  const debianOvmf = await optional("Debian's OVMF", () => addDebianOvmf(guests));
  const debugBuilds = addDebugOvmf(guests);
  const debugOvmf = firmwareOf(debugBuilds.plain);
  await optional("The 32-bit OVMF", () => addIa32Ovmf(guests));
  const seabios = await optional("SeaBIOS", () => addSeabios(guests));
  await optional("Loading kernels under a BIOS", () => addKernelLoaders(guests));
  const ipxe = await optional("iPXE", () => addNetworkRoms(guests));
  const quickestOvmf = debianOvmf instanceof UserError ? debugOvmf : firmwareOf(debianOvmf.release);
  if (!withDemos) {
    guests.finish({ defaultFirmware: quickestOvmf, demos: [] });
    return;
  }
  const kernel = await optional("The Linux demo", () => addLinux(guests));
  const disc = await optional("The BIOS demo", () => addBiosDemoDisc(guests));
  const served = await optional("The network boot demo", () => addPxeDemoFiles(guests, kernel));
  const secureOvmf = firmwareOf((debianOvmf instanceof UserError ? debugBuilds : debianOvmf).secureBoot);
  const demos = [
    shellDemo(debugOvmf),
    linuxDemo(quickestOvmf, kernel),
    secureBootDemo(guests, secureOvmf),
    biosDemo(seabios, disc),
    pxeDemo(seabios, ipxe, served),
  ];
  guests.finish({
    defaultFirmware: quickestOvmf,
    demos,
  });
}
