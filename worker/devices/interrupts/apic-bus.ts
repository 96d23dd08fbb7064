import type { MessageSink } from "../../bus/interrupt-line.ts";

export const MESSAGE_WINDOW = 0xfee0_0000;
const MESSAGE_WINDOW_SIZE = 0x10_0000;

export const MESSAGE_ADDRESS = { logical: 0x4, destinationShift: 12 } as const;

/** The bits that an MSI's data, an LVT entry, the ICR and a redirection entry have in common. */
export const COMMAND = { vector: 0xff, mode: 0x700, assert: 0x4000, levelTriggered: 0x8000 } as const;

export const DELIVERY_MODE = {
  fixed: 0x000,
  lowestPriority: 0x100,
  smi: 0x200,
  nmi: 0x400,
  init: 0x500,
  startup: 0x600,
  external: 0x700,
} as const;

export function isMessageAddress(address: number): boolean {
  return address >= MESSAGE_WINDOW && address < MESSAGE_WINDOW + MESSAGE_WINDOW_SIZE;
}

export interface ApicAgent {
  readonly processorPriority: number;
  isAddressed(destination: number, logical: boolean): boolean;
  /** `command` has the fields of `COMMAND`. */
  accept(command: number): void;
}

/** Carries interrupts to local APICs, and their end-of-interrupt messages back. */
export class ApicBus implements MessageSink {
  readonly agents: ApicAgent[] = [];

  constructor(readonly endOfInterrupt: (vector: number) => void) {}

  deliverMessage(address: number, data: number): void {
    if (!isMessageAddress(address)) return;
    const offset = address - MESSAGE_WINDOW;
    this.deliver(offset >> MESSAGE_ADDRESS.destinationShift, (offset & MESSAGE_ADDRESS.logical) !== 0, data);
  }

  deliver(destination: number, logical: boolean, command: number): void {
    const arbitrated = (command & COMMAND.mode) === DELIVERY_MODE.lowestPriority;
    let lowest: ApicAgent | undefined;
    for (const agent of this.agents) {
      if (!agent.isAddressed(destination, logical)) continue;
      if (!arbitrated) agent.accept(command);
      else if (!lowest || agent.processorPriority < lowest.processorPriority) lowest = agent;
    }
    lowest?.accept(command);
  }
}
