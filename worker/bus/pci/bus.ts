import type { DmaSpace } from "../dma.ts";
import type { InterruptLine, MessageSink } from "../interrupt-line.ts";
import type { Area } from "../layout.ts";
import type { MemoryMap } from "../memory-map.ts";
import type { PortMap } from "../port-map.ts";
import { type AccessSize, allOnes } from "../registers.ts";
import { CONFIG_SPACE_SIZE } from "./config-space.ts";
import type { PciFunction, PciSlot } from "./function.ts";

export const DEVICES_PER_BUS = 32;
const FUNCTIONS_PER_DEVICE = 8;

/** Stands between the functions and the rest of the machine, and knows each by its address on the bus. */
export interface Iommu {
  dmaOf(requester: number): DmaSpace;
  messagesOf(requester: number): MessageSink;
}

export interface PciBusWiring {
  readonly memory: MemoryMap;
  readonly ports: PortMap;
  readonly messages: MessageSink;
  readonly iommu?: Iommu;
  /** A new input to whichever line the board wires this pin to. `pin` is 0 for INTA#. */
  connectInterrupt(device: number, pin: number): InterruptLine;
}

/** Bus 0. A function's `address` is its bus, device and function numbers, in 8, 5 and 3 bits. */
export class PciBus {
  private readonly byAddress = new Map<number, PciFunction>();

  constructor(private readonly wiring: PciBusWiring) {}

  get functions(): PciFunction[] {
    return [...this.byAddress].toSorted(([left], [right]) => left - right).map(([, found]) => found);
  }

  slot(device: number, functionNumber = 0): PciSlot {
    const { memory, ports, messages, iommu } = this.wiring;
    const address = device * FUNCTIONS_PER_DEVICE + functionNumber;
    return {
      device,
      function: functionNumber,
      memory,
      ports,
      messages: iommu?.messagesOf(address) ?? messages,
      dma: iommu?.dmaOf(address) ?? memory.dma,
      connectInterrupt: (pin) => this.wiring.connectInterrupt(device, pin),
      plug: (pciFunction) => this.byAddress.set(address, pciFunction),
    };
  }

  find(device: number, functionNumber = 0): PciFunction | undefined {
    return this.byAddress.get(device * FUNCTIONS_PER_DEVICE + functionNumber);
  }

  /** The addresses in the memory BARs of all functions. */
  assignedMemory(): Area[] {
    return this.functions.flatMap((pciFunction) => pciFunction.assignedMemory());
  }

  /** Absent functions, and the extended space that no conventional function has, read as all ones. */
  readConfig(address: number, offset: number, size: AccessSize): number {
    const target = this.byAddress.get(address);
    return target && offset < CONFIG_SPACE_SIZE ? target.readConfig(offset, size) : allOnes(size);
  }

  writeConfig(address: number, offset: number, value: number, size: AccessSize): void {
    if (offset < CONFIG_SPACE_SIZE) this.byAddress.get(address)?.writeConfig(offset, value, size);
  }

  reset(): void {
    for (const pciFunction of this.byAddress.values()) pciFunction.reset();
  }
}
