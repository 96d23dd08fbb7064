import { MIB } from "../bus/layout.ts";
import type { PciFunction } from "../bus/pci/function.ts";
import { UserError } from "../bus/user-error.ts";
import type { OptionRomConfig, PciRomConfig } from "../config/roms.ts";
import type { FwCfg } from "../devices/fw-cfg.ts";
import { romBootPath } from "../firmware/boot-order.ts";
import type { BootDevice, FirmwareKind, NamedBytes } from "../firmware/description.ts";
import { isOptionRom, withPciIdentifiers } from "../firmware/option-rom.ts";
import type { BoardServices } from "./board.ts";

/** PCI allows an expansion ROM no more. */
const LARGEST_ROM = 16 * MIB;
const VGA_CLASS = 0x0300;
/** Leaves room in a fw_cfg name for a folder and a number. */
const LONGEST_NAME = 40;

/** A BIOS runs the ROMs in `vgaroms` before it prints anything, and those in `genroms` later. */
type RomFolder = "vgaroms" | "genroms";

/** Gives a board's option ROMs to its firmware: behind the BARs of PCI functions, or through fw_cfg. */
export class OptionRoms {
  readonly bootDevices: BootDevice[] = [];

  /** Only a BIOS misses a built-in ROM. Other `firmware` has drivers of its own. */
  constructor(
    private readonly fwCfg: FwCfg,
    private readonly services: Pick<BoardServices, "files" | "warn">,
    readonly firmware: FirmwareKind,
  ) {}

  /** `builtIn` names the ROM that the function has unless its configuration says otherwise. */
  async attach(pci: PciFunction, config: PciRomConfig | undefined, builtIn?: string): Promise<void> {
    if (config === false) return;
    const { file, bar = true } = config ?? {};
    const name = file ?? builtIn;
    if (name === undefined) return;
    const rom = file === undefined ? await this.findBuiltIn(name) : await this.readNamed(name);
    if (!rom) return;
    const { vendorId, deviceId, classCode } = pci.identity;
    if (!bar) this.publish(classCode >> 8 === VGA_CLASS ? "vgaroms" : "genroms", name, rom.bytes);
    else pci.addRomBar(file === undefined ? withPciIdentifiers(rom.bytes, vendorId, deviceId) : rom.bytes);
  }

  /** For a device that is not on PCI, or a kernel's loader. */
  async addBuiltIn(folder: RomFolder, name: string, bootIndex?: number): Promise<void> {
    const rom = await this.findBuiltIn(name);
    if (rom) this.publish(folder, name, rom.bytes, bootIndex);
  }

  async addConfigured(configs: readonly OptionRomConfig[] = []): Promise<void> {
    for (const { file, bootIndex } of configs) {
      const { name, bytes } = await this.readNamed(file);
      if (!isOptionRom(bytes)) throw new UserError(`${name} is no option ROM: it does not start with 55 AA`);
      this.publish("genroms", file, bytes, bootIndex);
    }
  }

  private async findBuiltIn(name: string): Promise<NamedBytes | undefined> {
    const rom = await this.services.files.findRom(name);
    if (!rom && this.firmware === "bios")
      this.services.warn(`the ROM ${name} was not found, so the BIOS goes without it`);
    return rom;
  }

  /** A name that is no file's may be that of a built-in ROM. */
  private async readNamed(file: string): Promise<NamedBytes> {
    const { files } = this.services;
    const rom = await files.read(file, LARGEST_ROM).catch(async (error: unknown) => {
      const builtIn = error instanceof UserError ? await files.findRom(file) : undefined;
      if (!builtIn) throw error;
      return builtIn;
    });
    if (rom.bytes.length === 0) throw new UserError(`${rom.name} is empty, so it can't be an option ROM`);
    return rom;
  }

  private publish(folder: RomFolder, file: string, data: Uint8Array, bootIndex?: number): void {
    const name = file.replace(/^.*[/\\]/s, "").replaceAll(/[^!-~]/g, "_");
    const plain = `${folder}/${name.slice(-LONGEST_NAME)}`;
    let path = plain;
    for (let number = 2; this.fwCfg.hasFile(path); number++) path = `${plain}.${number}`;
    this.fwCfg.addFile(path, { data });
    if (bootIndex !== undefined) this.bootDevices.push({ bootIndex, path: romBootPath(path) });
  }
}
