/** The numbers of fw_cfg's items, and the directory that gives named files theirs. */

export const FIRST_FILE_KEY = 0x20;
export const ARCHITECTURE_KEY_BIT = 0x8000;

const DIRECTORY_ENTRY = { size: 64, key: 4, name: 8 } as const;

/** As QEMU calls them. */
export const KEY_NAMES: Readonly<Record<number, string | undefined>> = {
  0x00: "signature",
  0x01: "id",
  0x02: "uuid",
  0x03: "ram_size",
  0x04: "nographic",
  0x05: "nb_cpus",
  0x07: "kernel_addr",
  0x08: "kernel_size",
  0x0a: "initrd_addr",
  0x0b: "initrd_size",
  0x0d: "numa",
  0x0e: "boot_menu",
  0x0f: "max_cpus",
  0x10: "kernel_entry",
  0x11: "kernel_data",
  0x12: "initrd_data",
  0x13: "cmdline_addr",
  0x14: "cmdline_size",
  0x15: "cmdline_data",
  0x16: "setup_addr",
  0x17: "setup_size",
  0x18: "setup_data",
  0x19: "file_dir",
  0x8002: "irq0_override",
};

/** The files that a guest can know of if its snapshot doesn't list them, in the order of their keys. */
export const FILES_OF_UNLISTED_SNAPSHOTS = [
  "bootorder",
  "etc/acpi/rsdp",
  "etc/acpi/tables",
  "etc/boot-fail-wait",
  "etc/boot-menu-wait",
  "etc/e820",
  "etc/smbios/smbios-anchor",
  "etc/smbios/smbios-tables",
  "etc/system-states",
  "etc/table-loader",
] as const;

/** The files take the keys from `FIRST_FILE_KEY` up. */
export function encodeDirectory(files: readonly { name: string; size: number }[]): Uint8Array {
  const directory = new Uint8Array(4 + files.length * DIRECTORY_ENTRY.size);
  const view = new DataView(directory.buffer);
  view.setUint32(0, files.length);
  for (const [index, { name, size }] of files.entries()) {
    const entry = 4 + index * DIRECTORY_ENTRY.size;
    view.setUint32(entry, size);
    view.setUint16(entry + DIRECTORY_ENTRY.key, FIRST_FILE_KEY + index);
    directory.set(new TextEncoder().encode(name), entry + DIRECTORY_ENTRY.name);
  }
  return directory;
}
