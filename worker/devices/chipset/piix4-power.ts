/**
 * The PIIX4's power management function (82371AB data sheet, chapter 7). As in QEMU, the general-purpose
 * events have ports of their own.
 */

import { declareState, type StateOf } from "../../bus/device.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { acpiFields, AcpiPower, APM_PORTS, type SouthBridgeWiring } from "./acpi-power.ts";

export const APM_COMMAND = { enable: 0xf1, disable: 0xf0 } as const;
export const GPE0_PORTS = { start: 0xafe0, size: 4 } as const;

const SCI_IRQ = 9;
const PM_BLOCK_SIZE = 64;
const REGISTER = { pmBase: 0x40, deviceActivityB: 0x58, miscellaneous: 0x80 } as const;
const PM_BASE = { ioSpace: 0x1, address: 0xffc0 } as const;
const PM_PORTS_ENABLE = 0x1;
/** Found set after a reset, it tells firmware that there is no SMM for it to set up. */
const APM_SMI_ENABLE = 1 << 25;

const STATE = declareState("piix4-power", 1, acpiFields(GPE0_PORTS.size / 2));

export class Piix4Power extends AcpiPower<StateOf<typeof STATE>> {
  private readonly pci: PciFunction;

  constructor(slot: PciSlot, { clock, connect, enterSleep }: SouthBridgeWiring) {
    super(STATE, { clock, sci: connect(SCI_IRQ), enterSleep, commands: APM_COMMAND });
    const pci = new PciFunction(slot, {
      name: "PIIX4 power management",
      vendorId: 0x8086,
      deviceId: 0x7113,
      classCode: 0x06_8000,
      revision: 3,
    });
    this.pci = pci;
    const block = slot.ports.add("PIIX4 power management", PM_BLOCK_SIZE, this);
    slot.ports.add("GPE0", GPE0_PORTS.size, this.generalEvents).moveTo(GPE0_PORTS.start);
    slot.ports.add("APM", APM_PORTS.size, this.apm).moveTo(APM_PORTS.start);
    pci.defineRegister(REGISTER.pmBase, 4, PM_BASE.ioSpace, PM_BASE.address);
    pci.defineRegister(REGISTER.deviceActivityB, 4, APM_SMI_ENABLE, 0xffff_ffff);
    pci.defineRegister(REGISTER.miscellaneous, 1, 0, PM_PORTS_ENABLE);
    const placeBlock = (): void => {
      const enabled = pci.readConfig(REGISTER.miscellaneous, 1) & PM_PORTS_ENABLE;
      block.moveTo(enabled && this.pmBase !== 0 ? this.pmBase : undefined);
    };
    pci.watch(REGISTER.pmBase, 4, placeBlock);
    pci.watch(REGISTER.miscellaneous, 1, placeBlock);
  }

  /** The port of the power management block, as the firmware has set it. */
  get pmBase(): number {
    return this.pci.readConfig(REGISTER.pmBase, 2) & PM_BASE.address;
  }

  connectSmi(raise: () => void): void {
    this.raiseSmi = raise;
    this.pci.defineRegister(REGISTER.deviceActivityB, 4, 0, 0xffff_ffff);
  }

  protected get apmRaisesSmi(): boolean {
    return (this.pci.readConfig(REGISTER.deviceActivityB, 4) & APM_SMI_ENABLE) !== 0;
  }
}
