/** The 440FX's PCI and memory controller (82441FX data sheet, section 3.2). */

import { MIB } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { addShadowRam, PAM_REGISTERS } from "./shadow-ram.ts";
import { Smram, SMRAM_AFTER_RESET } from "./smram.ts";

/** `ramSize` is QEMU's own use of the DRAM control register, which older coreboot reads. */
const REGISTER = { ramSize: 0x57, pam0: 0x59, smram: 0x72 } as const;
const RAM_SIZE_UNIT = 8 * MIB;

export class I440fxHostBridge {
  readonly pci: PciFunction;

  constructor(slot: PciSlot, lowRam: number) {
    this.pci = new PciFunction(slot, {
      name: "440FX PMC",
      vendorId: 0x8086,
      deviceId: 0x1237,
      classCode: 0x06_0000,
      revision: 2,
    });
    this.pci.defineRegister(REGISTER.ramSize, 1, Math.min(Math.floor(lowRam / RAM_SIZE_UNIT), 0xff));
    this.pci.defineRegister(REGISTER.smram, 1, SMRAM_AFTER_RESET);
    addShadowRam(this.pci, REGISTER.pam0);
  }

  addSmram(): Smram {
    return new Smram(this.pci, REGISTER.smram);
  }

  /** SeaBIOS resumes from its copy in shadow RAM. */
  resetForWaking(resetBoard: () => void): void {
    this.pci.keepThrough([{ start: REGISTER.pam0, size: PAM_REGISTERS }], resetBoard);
  }
}
