/** The network boot demo: iPXE gets a menu by TFTP, and what is chosen in it by HTTP, all from the gateway. */

import { readFileSync } from "node:fs";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Demo } from "../../worker/config/guests.ts";
import { type KernelConfig, parseVmConfig } from "../../worker/config/vm-config.ts";
import { type FirmwareDescriptor, firmwareOf } from "../../worker/firmware/descriptor.ts";
import { debianPackage, pathIn } from "./debian.ts";
import type { GuestFolder } from "./guest-folder.ts";

const HEADING = {
  id: "pxe",
  title: "Network boot",
  description: "iPXE loads a menu and Linux from a server inside this page.",
};
const GAME = "invaders.elf";

function menu({ file, initrd, commandLine }: KernelConfig): string {
  return `#!ipxe
set server http://\${next-server}

:menu
menu Network boot, from a server inside this page
item --gap DHCP gave this machine \${ip}, and TFTP brought this menu.
item --gap
item linux Linux, by HTTP
item game Invaders, by TFTP (arrows move, Space fires)
item settings What DHCP said
item shell iPXE's shell (try ifstat and route, then exit)
choose target && goto \${target} || goto menu

:linux
kernel \${server}/${file} ${commandLine} && initrd \${server}/${initrd} && boot ||
goto failed

:game
chain ${GAME} ||
goto failed

:settings
config net0.dhcp ||
goto menu

:shell
shell ||
goto menu

:failed
prompt Press a key for the menu. ||
imgfree
goto menu
`;
}

/** Returns the names of all that is served, the boot file first. */
export function addPxeDemoFiles(guests: GuestFolder, kernel: KernelConfig | UserError): string[] {
  if (kernel instanceof UserError) throw kernel;
  const invaders = debianPackage("grub-invaders", "GPL-2.0-only");
  const game = readFileSync(pathIn(invaders, "boot/invaders.exec"));
  return [
    guests.add("menu.ipxe", "iPXE script", Buffer.from(menu(kernel)), []),
    guests.add(GAME, "Invaders", game, [invaders.origin]),
    kernel.file,
    kernel.initrd!,
  ];
}

export function pxeDemo(
  seabios: FirmwareDescriptor | UserError,
  ipxe: void | UserError,
  files: readonly string[] | UserError,
): Demo {
  const leftOut = ({ message }: UserError): Demo => ({ ...HEADING, available: false, reason: message });
  if (seabios instanceof UserError) return leftOut(seabios);
  if (ipxe instanceof UserError) return leftOut(ipxe);
  if (files instanceof UserError) return leftOut(files);
  const served = files.map((file) => ({ file }));
  const config = parseVmConfig({
    name: HEADING.title,
    memoryMiB: 256,
    firmware: firmwareOf(seabios),
    networks: [{ id: "net0", restrict: true, served, http: true, bootFile: files[0] }],
    devices: [{ type: "network-card", model: "virtio-net-pci", network: "net0", bootIndex: 1 }],
    debugConsole: {},
  });
  return { ...HEADING, available: true, config };
}
