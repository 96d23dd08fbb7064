/** `info pic` and `info lapic`. The fields are those of the Intel SDM, volume 3, chapter 11. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { InterruptListing } from "../../worker/machine/inspection.ts";
import { hex } from "../numbers.ts";
import { define, expression, type HumanCommand, optional } from "./command.ts";

const ENTRY = { logical: 0x800, activeLow: 0x2000, level: 0x8000, masked: 0x1_0000, periodic: 0x2_0000 };
const DELIVERY_MODES = ["Fixed", "Lowest", "SMI", "Reserved", "NMI", "INIT", "Startup", "ExtINT"];
const LVT_NAMES = ["LVTT", "LVTTHMR", "LVTPC", "LVT0", "LVT1", "LVTERR"];
const SVR_ENABLE = 0x100;

const vectorOf = (entry: number): number => entry & 0xff;
const deliveryOf = (entry: number): string => DELIVERY_MODES[(entry >> 8) & 7];
const register = (name: string, value: number): string => `${name}\t 0x${hex(value, 8)}`;

function showSignal(entry: number): string {
  const polarity = entry & ENTRY.activeLow ? "active-lo" : "active-hi";
  return `${polarity} ${entry & ENTRY.level ? "level" : "edge "} ${entry & ENTRY.masked ? "masked" : "      "}`;
}

function showIoApic({ id, index, pins }: InterruptListing["ioApic"]): string[] {
  const lines = pins.map(({ entry, destination }, pin) =>
    [
      `  pin ${String(pin).padEnd(2)} 0x${hex(destination, 2)}${hex(entry, 14)} dest=${hex(destination)}`,
      `vec=${String(vectorOf(entry)).padEnd(3)} ${showSignal(entry)}`,
      deliveryOf(entry).toLowerCase().padEnd(6),
      entry & ENTRY.logical ? "logical" : "physical",
    ].join(" "),
  );
  return [`ioapic0: id=0x${hex(id, 2)} sel=0x${hex(index, 2)}`, ...lines];
}

function showPic(pic: InterruptListing["pics"][number], index: number): string {
  const masks = `irr=${hex(pic.irr, 2)} imr=${hex(pic.imr, 2)} isr=${hex(pic.isr, 2)}`;
  const setup = `hprio=${pic.highestPriority} irq_base=${hex(pic.vectorBase, 2)} rr_sel=${Number(pic.readIsr)}`;
  return `pic${index}: ${masks} ${setup} elcr=${hex(pic.elcr, 2)}`;
}

function showVectors(name: string, words: readonly number[]): string {
  const vectors = Array.from({ length: 32 * words.length }, (_, vector) => vector);
  const set = vectors.filter((vector) => (words[vector >> 5] >>> (vector & 31)) & 1);
  return `${name}\t ${set.join(" ") || "(none)"}`;
}

function showLvt(entry: number, index: number): string {
  const timerMode = entry & ENTRY.periodic ? "periodic" : "one-shot";
  const mode = LVT_NAMES[index] === "LVTT" ? timerMode : "";
  const delivery = `${deliveryOf(entry).padEnd(6)} (vec ${vectorOf(entry)})`;
  return `${register(LVT_NAMES[index], entry)} ${showSignal(entry)} ${mode.padEnd(8)} ${delivery}`;
}

function showLocalApic(apic: InterruptListing["localApics"][number]): string[] {
  const { svr, tpr, destinationModel, logicalId, processorPriority } = apic;
  const priorities = Object.entries({
    TPR: tpr,
    DFR: destinationModel,
    LDR: logicalId,
    PPR: processorPriority,
  });
  return [
    ...apic.lvt.map(showLvt),
    `${register("SPIV", svr)} APIC ${svr & SVR_ENABLE ? "enabled" : "disabled"}, spurious vec ${vectorOf(svr)}`,
    register("ICR", apic.icrLow),
    register("ICR2", apic.icrDestination * 2 ** 24),
    register("ESR", apic.esr),
    showVectors("ISR", apic.isr),
    showVectors("IRR", apic.irr),
    "",
    priorities.map(([name, value]) => `${name} 0x${hex(value, 2)}`).join(" "),
  ];
}

export const INTERRUPT_TOPICS: HumanCommand[] = [
  define("pic", "the I/O APIC and the 8259s", [], ({ machine }) => {
    const { ioApic, pics } = machine.inspect.interrupts();
    return [...showIoApic(ioApic), ...pics.map(showPic).toReversed()];
  }),
  define("lapic [apic-id]", "a CPU's local APIC", [optional(expression)], ({ machine, cpu }, id) => {
    const index = Number(id ?? cpu);
    const apic = machine.inspect.interrupts().localApics.at(index);
    if (!apic) throw new UserError(`the machine has no CPU ${index}`);
    return [`dumping local APIC state for CPU ${index}`, "", ...showLocalApic(apic)];
  }),
];
