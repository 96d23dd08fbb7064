/** The Q35's memory controller hub (Intel 3 Series data sheet, section 5.1). SMRAM is in q35-smram.ts. */

import { MIB } from "../../bus/layout.ts";
import type { PciBus } from "../../bus/pci/bus.ts";
import { PciFunction } from "../../bus/pci/function.ts";
import type { Mapping } from "../../bus/registers.ts";
import { enhancedConfigAccess } from "./pci-config-access.ts";
import { addShadowRam, PAM_REGISTERS } from "./shadow-ram.ts";
import { SMRAM_AFTER_RESET } from "./smram.ts";

const REGISTER = { pciexbar: 0x60, pam0: 0x90, smram: 0x9d, esmramc: 0x9e } as const;
export const ESMRAMC_AFTER_RESET = 0x38;
const PCIEXBAR = { enable: 0x1, initial: 0xb000_0000, writable: 0xfc00_0007, writableHigh: 0xf } as const;
/** By PCIEXBAR's length field, whose fourth value is reserved. */
const ECAM_SIZES = [256 * MIB, 128 * MIB, 64 * MIB];

export class Q35HostBridge {
  readonly pci: PciFunction;
  private readonly ecamWindows: Mapping[];

  constructor(bus: PciBus) {
    const slot = bus.slot(0);
    this.pci = new PciFunction(slot, {
      name: "Q35 MCH",
      vendorId: 0x8086,
      deviceId: 0x29c0,
      classCode: 0x06_0000,
    });
    this.ecamWindows = ECAM_SIZES.map((size) =>
      slot.memory.addDevice("ECAM", size, enhancedConfigAccess(bus)),
    );
    this.pci.defineRegister(REGISTER.pciexbar, 4, PCIEXBAR.initial, PCIEXBAR.writable);
    this.pci.defineRegister(REGISTER.pciexbar + 4, 4, 0, PCIEXBAR.writableHigh);
    this.pci.defineRegister(REGISTER.smram, 1, SMRAM_AFTER_RESET);
    this.pci.defineRegister(REGISTER.esmramc, 1, ESMRAMC_AFTER_RESET);
    this.pci.watch(REGISTER.pciexbar, 8, () => this.placeEcam());
    addShadowRam(this.pci, REGISTER.pam0);
  }

  /** Where the firmware has put ECAM, if it has. */
  get ecam(): { readonly start: number; readonly size: number } | undefined {
    const window = this.ecamWindows.find(({ base }) => base !== undefined);
    return window?.base === undefined ? undefined : { start: window.base, size: window.size };
  }

  /** SeaBIOS resumes from its copy in shadow RAM, and sets the south bridge up again through ECAM. */
  resetForWaking(resetBoard: () => void): void {
    const kept = [
      { start: REGISTER.pciexbar, size: 8 },
      { start: REGISTER.pam0, size: PAM_REGISTERS },
    ];
    this.pci.keepThrough(kept, resetBoard);
  }

  private placeEcam(): void {
    const low = this.pci.readConfig(REGISTER.pciexbar, 4);
    const address = this.pci.readConfig(REGISTER.pciexbar + 4, 4) * 2 ** 32 + low;
    this.ecamWindows.forEach((window, length) => {
      const selected = low & PCIEXBAR.enable && ((low >> 1) & 3) === length;
      window.moveTo(selected ? address - (address % window.size) : undefined);
    });
  }
}
