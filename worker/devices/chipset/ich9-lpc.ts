/**
 * The ICH9's LPC bridge (data sheet, chapter 13): it places the power management block and routes PCI
 * interrupts. The chipset configuration registers behind RCBA hold what is written and do nothing else.
 */

import type { Clock } from "../../bus/clock.ts";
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
import { Ich9Power, PM_BLOCK_SIZE } from "./ich9-power.ts";

const REGISTER = { pmbase: 0x40, acpiControl: 0x44, generalPmConfig: 0xa0, rcba: 0xf0 } as const;
/** The routing registers of PIRQA to PIRQH. */
export const PIRQ_ROUTES = [0x60, 0x61, 0x62, 0x63, 0x68, 0x69, 0x6a, 0x6b];
const ROUTE = { irq: 0x0f, disabled: 0x80 } as const;
/** IRQs 3 to 7, 9 to 12, 14 and 15. */
const ROUTABLE_IRQS = 0xdef8;
export const FIRST_PIRQ_PIN = 16;
const PIRQ_E = 4;
const PMBASE = { ioSpace: 0x1, address: 0xff80 } as const;
const ACPI_CONTROL = { sciSelect: 0x07, enable: 0x80 } as const;
const SCI_IRQS = [9, 10, 11, undefined, 20, 21, 22, 23];
const SMI_LOCK = 0x10;
const RCBA = { enable: 0x1, address: 0xffff_c000, size: 16 * KIB } as const;

export interface Ich9Wiring {
  readonly clock: Clock;
  /** A new input to an ISA IRQ or a pin of the I/O APIC. */
  readonly connect: (irq: number) => InterruptLine;
  /** The guest has set SLP_EN. */
  readonly enterSleep: (sleepType: number) => void;
}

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

  constructor(slot: PciSlot, wiring: Ich9Wiring) {
    super(STATE);
    this.pci = new PciFunction(slot, {
      name: "ICH9 LPC",
      vendorId: 0x8086,
      deviceId: 0x2918,
      classCode: 0x06_0100,
      revision: 2,
    });
    this.pci.markMultifunction();
    this.pirqs = PIRQ_ROUTES.map((register, pirq) => this.addPirq(register, pirq, wiring));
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
    this.power.smi = {
      raise,
      isLocked: () => (pci.readConfig(REGISTER.generalPmConfig, 1) & SMI_LOCK) !== 0,
    };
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

  private addPirq(register: number, pirq: number, { connect }: Ich9Wiring): SharedLine {
    const ioApicPin = connect(FIRST_PIRQ_PIN + pirq);
    const isaIrq = new SteeredLine(connect);
    const drive = (level: boolean): void => {
      const route = this.pci.readConfig(register, 1);
      const routed = (route & ROUTE.disabled) === 0 && ROUTABLE_IRQS & (1 << route);
      isaIrq.set(routed ? route : undefined, level);
      ioApicPin.set(level);
    };
    const line = new SharedLine({ set: drive });
    this.pci.defineRegister(register, 1, ROUTE.disabled, ROUTE.disabled | ROUTE.irq);
    this.pci.watch(register, 1, () => drive(line.level));
    return line;
  }

  private addPowerManagement({ clock, connect, enterSleep }: Ich9Wiring): Ich9Power {
    const { pci } = this;
    const steered = new SteeredLine(connect);
    const control = (): number => pci.readConfig(REGISTER.acpiControl, 1);
    const drive = (level: boolean): void => steered.set(SCI_IRQS[control() & ACPI_CONTROL.sciSelect], level);
    const sci = new SharedLine({ set: drive });
    const power = new Ich9Power(clock, sci.addInput(), enterSleep);
    const block = pci.slot.ports.add("ICH9 power management", PM_BLOCK_SIZE, power);
    pci.slot.ports.add("APM", 2, power.apm).moveTo(0xb2);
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
