import { type InterruptLine, SharedLine, SteeredLine, UNCONNECTED } from "../../bus/interrupt-line.ts";
import type { PciFunction } from "../../bus/pci/function.ts";

const ROUTE = { irq: 0x0f, disabled: 0x80 } as const;
/** IRQs 3 to 7, 9 to 12, 14 and 15. */
const ROUTABLE_IRQS = 0xdef8;

/**
 * One of a south bridge's PCI interrupt inputs, which its route register sends to an ISA IRQ. It also drives
 * `ownPin`, on a chipset that gives each a pin of the I/O APIC.
 */
export function addPirq(
  bridge: PciFunction,
  register: number,
  connect: (irq: number) => InterruptLine,
  ownPin = UNCONNECTED,
): SharedLine {
  const isaIrq = new SteeredLine(connect);
  const drive = (level: boolean): void => {
    const route = bridge.readConfig(register, 1);
    const routed = (route & ROUTE.disabled) === 0 && ROUTABLE_IRQS & (1 << route);
    isaIrq.set(routed ? route : undefined, level);
    ownPin.set(level);
  };
  const line = new SharedLine({ set: drive });
  bridge.defineRegister(register, 1, ROUTE.disabled, ROUTE.disabled | ROUTE.irq);
  bridge.watch(register, 1, () => drive(line.level));
  return line;
}
