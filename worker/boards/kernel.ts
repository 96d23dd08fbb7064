/** Hands a kernel to the firmware through fw_cfg, and to a BIOS a ROM that loads it. */

import type { KernelConfig } from "../config/vm-config.ts";
import type { DirectBoot } from "../firmware/boot-image.ts";
import { integerBytes } from "../firmware/byte-writer.ts";
import type { KernelFiles, KernelModule } from "../firmware/description.ts";
import { prepareDirectBoot } from "../firmware/kernel.ts";
import type { BoardFiles, BoardServices } from "./board.ts";
import type { OptionRoms } from "./option-roms.ts";
import type { Pc } from "./pc.ts";

const ENTRY_KEY = 0x10;
const BOOT_PART_KEYS = [
  { part: "setup", address: 0x16, size: 0x17, data: 0x18 },
  { part: "kernel", address: 0x07, size: 0x08, data: 0x11 },
  { part: "initrd", address: 0x0a, size: 0x0b, data: 0x12 },
  { part: "commandLine", address: 0x13, size: 0x14, data: 0x15 },
] as const;
const BEFORE_EVERY_DEVICE = -1;

async function readKernel(config: KernelConfig, files: BoardFiles, lowRam: number): Promise<KernelFiles> {
  const image = await files.read(config.file, lowRam);
  const modules: KernelModule[] = [];
  const initrd = config.initrd === undefined ? undefined : await files.read(config.initrd, lowRam);
  if (initrd) modules.push({ bytes: initrd.bytes, commandLine: config.initrd ?? "" });
  for (const { file, arguments: words } of config.modules ?? []) {
    const { bytes } = await files.readData(file, lowRam);
    modules.push({ bytes, commandLine: words === undefined ? file : `${file} ${words}` });
  }
  return { image, path: config.file, initrd, modules, commandLine: config.commandLine };
}

function publish({ fwCfg, map }: Pc, boot: DirectBoot): void {
  for (const keys of BOOT_PART_KEYS) {
    const { address, data } = boot[keys.part];
    fwCfg.setItem(keys.address, integerBytes(address, 4));
    fwCfg.setItem(keys.size, integerBytes(data.length, 4));
    fwCfg.setItem(keys.data, data);
  }
  // Asking for the entry point is a loader's last step, and one that neither waking nor a restore takes.
  const preload = (): void => void map.dma.write(boot.kernel.address, boot.kernel.data);
  if (boot.entry !== undefined)
    fwCfg.setItem(ENTRY_KEY, integerBytes(boot.entry, 4), boot.isPreloaded ? preload : undefined);
}

export async function addKernel(
  config: KernelConfig,
  { pc, roms, lowRam }: { pc: Pc; roms: OptionRoms; lowRam: number },
  services: BoardServices,
): Promise<void> {
  const files = await readKernel(config, services.files, lowRam);
  const boot = prepareDirectBoot(files, lowRam, roms.firmware);
  publish(pc, boot);
  if (boot.loader !== undefined && roms.firmware !== "uefi") {
    await roms.addBuiltIn("genroms", boot.loader, BEFORE_EVERY_DEVICE);
  } else if (roms.firmware === "bios") {
    services.warn(`${files.image.name} is an EFI application, which a BIOS can't start`);
  }
}
