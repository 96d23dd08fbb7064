/** The PIIX3's ISA bridge (82371SB data sheet, section 2.2), which routes PCI interrupts. */

import type { InterruptLine, SharedLine } from "../../bus/interrupt-line.ts";
import { PciFunction, type PciSlot } from "../../bus/pci/function.ts";
import { addPirq } from "./pirq.ts";

/** The routing registers of PIRQA to PIRQD. */
export const PIRQ_ROUTES = [0x60, 0x61, 0x62, 0x63];

/** Bytes that hold what is written and do nothing else, with their values after reset. */
const PLAIN_REGISTERS = {
  ioRecoveryTimer: [0x4c, 0x4d],
  chipSelect: [0x4e, 0x03],
  chipSelectHigh: [0x4f, 0x00],
  topOfMemory: [0x69, 0x02],
  miscellaneousStatus: [0x6a, 0x00],
  motherboardIrq: [0x70, 0x80],
  motherboardDma0: [0x76, 0x0c],
  motherboardDma1: [0x77, 0x0c],
  apicBase: [0x80, 0x00],
  latencyControl: [0x82, 0x00],
} as const;

/** Which of PIRQA to PIRQD, from 0, a device's pin is wired to. `pin` is 0 for INTA#. */
export function pirqOf(device: number, pin: number): number {
  return (device + pin + 3) % PIRQ_ROUTES.length;
}

export class Piix3 {
  private readonly pirqs: SharedLine[];

  /** `connect` gives a new input to an ISA IRQ. */
  constructor(slot: PciSlot, connect: (irq: number) => InterruptLine) {
    const pci = new PciFunction(slot, {
      name: "PIIX3 ISA bridge",
      vendorId: 0x8086,
      deviceId: 0x7000,
      classCode: 0x06_0100,
    });
    pci.markMultifunction();
    for (const [offset, initial] of Object.values(PLAIN_REGISTERS))
      pci.defineRegister(offset, 1, initial, 0xff);
    this.pirqs = PIRQ_ROUTES.map((register) => addPirq(pci, register, connect));
  }

  connectPciInterrupt(device: number, pin: number): InterruptLine {
    return this.pirqs[pirqOf(device, pin)].addInput();
  }
}
