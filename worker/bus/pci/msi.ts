import type { PciFunction } from "./function.ts";

const CAPABILITY_ID = 0x05;
const REGISTER = { control: 2, addressLow: 4, addressHigh: 8, data: 12 } as const;
const BODY_SIZE = 12;
const CONTROL_ENABLE = 0x01;
const CONTROL_64_BIT = 0x80;

/** An MSI capability with one vector and a 64-bit address (PCI Local Bus 3.0, section 6.8.1). */
export class Msi {
  private readonly offset: number;

  constructor(private readonly pci: PciFunction) {
    this.offset = pci.addCapability(CAPABILITY_ID, new Uint8Array(BODY_SIZE));
    pci.defineRegister(this.offset + REGISTER.control, 2, CONTROL_64_BIT, CONTROL_ENABLE);
    pci.defineRegister(this.offset + REGISTER.addressLow, 4, 0, 0xffff_fffc);
    pci.defineRegister(this.offset + REGISTER.addressHigh, 4, 0, 0xffff_ffff);
    pci.defineRegister(this.offset + REGISTER.data, 2, 0, 0xffff);
  }

  /** While this holds, the device must not use INTx. */
  get enabled(): boolean {
    return (this.pci.readConfig(this.offset + REGISTER.control, 2) & CONTROL_ENABLE) !== 0;
  }

  notify(): void {
    const { pci, offset } = this;
    if (!this.enabled || !pci.busMaster) return;
    const high = pci.readConfig(offset + REGISTER.addressHigh, 4);
    const address = high * 2 ** 32 + pci.readConfig(offset + REGISTER.addressLow, 4);
    pci.slot.messages.deliverMessage(address, pci.readConfig(offset + REGISTER.data, 2));
  }
}
