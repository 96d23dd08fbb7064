/**
 * The ICH9's LPC bridge (data sheet, chapter 13): it places the power management block and routes PCI
 * interrupts. The chipset configuration registers behind RCBA hold what is written and do nothing else.
 */

import { bytes, Device, declareState } from "../../bus/device.ts";
import { type InterruptLine, SharedLine, SteeredLine } from "../../bus/interrupt-line.ts";
import { KIB } from "../../bus/layout.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import {
  type AccessSize,
  type MmioDevice,
  readLittleEndian,
  writeLittleEndian,
} from "../../bus/registers.ts";
import { APM_PORTS, type SouthBridgeWiring } from "./acpi-power.ts";
import { Ich9Power, PM_BLOCK_SIZE } from "./ich9-power.ts";
import { addPirq } from "./pirq.ts";

const REGISTER = { pmbase: 0x40, acpiControl: 0x44, generalPmConfig: 0xa0, rcba: 0xf0 } as const;
/** The routing registers of PIRQA to PIRQH. */
export const PIRQ_ROUTES = [0x60, 0x61, 0x62, 0x63, 0x68, 0x69, 0x6a, 0x6b];
export const FIRST_PIRQ_PIN = 16;
const PIRQ_E = 4;
const PMBASE = { ioSpace: 0x1, address: 0xff80 } as const;
const ACPI_CONTROL = { sciSelect: 0x07, enable: 0x80 } as const;
const SCI_IRQS = [9, 10, 11, undefined, 20, 21, 22, 23];
const SMI_LOCK = 0x10;
const RCBA = { enable: 0x1, address: 0xffff_c000, size: 16 * KIB } as const;

/** Which of PIRQA to PIRQH, from 0, a device's pin is wired to. `pin` is 0 for INTA#. */
export function pirqOf(device: number, pin: number): number {
  if (device <= 24) return PIRQ_E + ((device + pin) % 4);
  return device === 30 ? PIRQ_E + pin : pin;
}

const STATE = declareState("ich9-lpc", 1, { chipsetConfiguration: bytes(RCBA.size) });

export class Ich9Lpc extends Device<typeof STATE> implements MmioDevice {
  readonly pci: PciFunction;
  readonly power: Ich9Power;
  private readonly pirqs: SharedLine[];

  constructor(slot: PciSlot, wiring: SouthBridgeWiring) {
    super(STATE);
    this.pci = new PciFunction(slot, {
      name: "ICH9 LPC",
      vendorId: 0x8086,
      deviceId: 0x2918,
      classCode: 0x06_0100,
      revision: 2,
    });
    this.pci.markMultifunction();
    this.pirqs = PIRQ_ROUTES.map((register, pirq) =>
      addPirq(this.pci, register, wiring.connect, wiring.connect(FIRST_PIRQ_PIN + pirq)),
    );
    this.power = this.addPowerManagement(wiring);
    this.addChipsetConfiguration();
  }

  /** The port of the power management block, as the firmware has set it. */
  get pmBase(): number {
    return this.pci.readConfig(REGISTER.pmbase, 2) & PMBASE.address;
  }

  /** Without this, the bridge tells the firmware that there is no SMM to set up. */
  connectSmi(raise: () => void): void {
    const { pci } = this;
    pci.filterWrites(REGISTER.generalPmConfig, (written, old) => written | (old & SMI_LOCK));
    this.power.connectSmi(raise, () => (pci.readConfig(REGISTER.generalPmConfig, 1) & SMI_LOCK) !== 0);
  }

  connectPciInterrupt(device: number, pin: number): InterruptLine {
    return this.pirqs[pirqOf(device, pin)].addInput();
  }

  read(offset: number, size: AccessSize): number {
    return readLittleEndian(this.state.chipsetConfiguration, offset, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    writeLittleEndian(this.state.chipsetConfiguration, offset, value, size);
  }

  private addPowerManagement({ clock, connect, enterSleep }: SouthBridgeWiring): Ich9Power {
    const { pci } = this;
    const steered = new SteeredLine(connect);
    const control = (): number => pci.readConfig(REGISTER.acpiControl, 1);
    const drive = (level: boolean): void => steered.set(SCI_IRQS[control() & ACPI_CONTROL.sciSelect], level);
    const sci = new SharedLine({ set: drive });
    const power = new Ich9Power({ clock, sci: sci.addInput(), enterSleep });
    const block = pci.slot.ports.add("ICH9 power management", PM_BLOCK_SIZE, power);
    pci.slot.ports.add("APM", APM_PORTS.size, power.apm).moveTo(APM_PORTS.start);
    pci.defineRegister(REGISTER.pmbase, 4, PMBASE.ioSpace, PMBASE.address);
    pci.defineRegister(REGISTER.acpiControl, 1, 0, ACPI_CONTROL.enable | ACPI_CONTROL.sciSelect);
    pci.defineRegister(REGISTER.generalPmConfig, 2, 0, 0xffff);
    pci.watch(REGISTER.pmbase, 5, () => {
      block.moveTo(control() & ACPI_CONTROL.enable && this.pmBase !== 0 ? this.pmBase : undefined);
      drive(sci.level);
    });
    return power;
  }

  private addChipsetConfiguration(): void {
    const { pci } = this;
    const region = pci.slot.memory.addDevice("ICH9 chipset configuration", RCBA.size, this);
    pci.defineRegister(REGISTER.rcba, 4, 0, RCBA.address | RCBA.enable);
    pci.watch(REGISTER.rcba, 4, () => {
      const rcba = pci.readConfig(REGISTER.rcba, 4);
      region.moveTo(rcba & RCBA.enable ? rcba - RCBA.enable : undefined);
    });
  }
}
