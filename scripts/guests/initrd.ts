/** The Linux demo's whole userland: BusyBox, a few drivers, and a shell on each console. */

import { CpioArchive } from "./cpio.ts";
import type { KernelModule } from "./kernel-modules.ts";

/** Loaded at boot: disks, the network card, shared folders, the tablet, FAT, UEFI variables and the power button. */
export const DEMO_MODULES = [
  "virtio_pci",
  "virtio_blk",
  "virtio_net",
  "virtiofs",
  "virtio_input",
  "vfat",
  "nls_cp437",
  "nls_ascii",
  "efivarfs",
  "button",
  "evdev",
];

const CONSOLE_DEVICE = [5, 1] as const;
const EXECUTABLE = 0o755;

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
# From here on, only errors interrupt the shells.
dmesg -n 4
hostname firmament
modprobe -qa ${DEMO_MODULES.join(" ")}
[ -d /sys/firmware/efi ] && mount -t efivarfs efivarfs /sys/firmware/efi/efivars
acpid
[ -d /sys/class/net/eth0 ] && ip link set eth0 up && udhcpc -b -s /etc/dhcp-event >/dev/null 2>&1 &
exec init
`;

/** What BusyBox's DHCP client runs. A restricted network names no router and no name server. */
const DHCP_EVENT = `#!/bin/sh
[ "$1" = bound ] || exit 0
[ "$dns" ] && echo "nameserver $dns" >/etc/resolv.conf
ip addr add "$ip/$mask" dev "$interface"
[ "$router" ] && ip route add default via "$router"
`;

const INITTAB = `ttyS0::respawn:-/bin/sh
tty1::respawn:-/bin/sh
::ctrlaltdel:/bin/reboot
::shutdown:/bin/umount -a -r
`;

const PROFILE = `export HOME=/root PS1='\\h:\\w# '
cd
echo "Linux $(uname -r) with BusyBox. Disks appear as /dev/vda and so on."
`;

function modulesDep(modules: KernelModule[]): string {
  const line = ({ name, dependencies }: KernelModule): string =>
    `${name}.ko:${dependencies.map((dependency) => ` ${dependency}.ko`).join("")}\n`;
  return modules.map(line).join("");
}

/** Uncompressed, since the emulated CPU would unpack it more slowly than it downloads. */
export function buildInitrd(busybox: Uint8Array, kernelRelease: string, modules: KernelModule[]): Uint8Array {
  const archive = new CpioArchive();
  for (const folder of ["/proc", "/sys", "/tmp", "/mnt", "/root", "/var/log", "/var/run"]) {
    archive.addFolder(folder);
  }
  archive.addCharacterDevice("/dev/console", ...CONSOLE_DEVICE);
  archive.addFile("/bin/busybox", busybox, EXECUTABLE);
  archive.addLink("/sbin", "bin");
  archive.addFile("/init", INIT, EXECUTABLE);
  archive.addFile("/etc/inittab", INITTAB);
  archive.addFile("/etc/dhcp-event", DHCP_EVENT, EXECUTABLE);
  archive.addFile("/etc/profile", PROFILE);
  archive.addFile("/etc/passwd", "root::0:0:root:/root:/bin/sh\n");
  archive.addFile("/etc/group", "root::0:\n");
  // What BusyBox's acpid runs when the power button is pressed.
  archive.addFile("/etc/acpi/PWRF/00000080", "#!/bin/sh\npoweroff\n", EXECUTABLE);
  for (const { name, bytes } of modules) {
    archive.addFile(`/lib/modules/${kernelRelease}/${name}.ko`, bytes);
  }
  archive.addFile(`/lib/modules/${kernelRelease}/modules.dep`, modulesDep(modules));
  return archive.toBytes();
}
