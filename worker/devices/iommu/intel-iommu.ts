/**
 * A remapping unit of Intel's Virtualization Technology for Directed I/O ("VT-d"), in legacy mode. Not
 * modelled, and not offered: scalable mode, device TLBs, snoop control, protected memory regions, advanced
 * fault logging, x2APIC IDs and posted interrupts.
 */

import { Device, declareState, flag, u64 } from "../../bus/device.ts";
import type { DmaSpace } from "../../bus/dma.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import type { Iommu } from "../../bus/pci/bus.ts";
import { type AccessSize, extractLanes, type MmioDevice } from "../../bus/registers.ts";
import { capabilityRegisters } from "./capabilities.ts";
import { EntryReader } from "./entry-reader.ts";
import { Fault, FaultLog } from "./fault-log.ts";
import { InterruptRemapper } from "./interrupt-remapper.ts";
import { InvalidationQueue } from "./invalidation-queue.ts";
import { InvalidationRegisters } from "./invalidation-registers.ts";
import { type IommuOptions, mask, type Register, wideRegister } from "./registers.ts";
import { TranslatedDma } from "./translated-dma.ts";
import { TranslationCache } from "./translation-cache.ts";
import { type Access, TranslationTables } from "./translation-tables.ts";

export const IOMMU_SIZE = PAGE_SIZE;

const REGISTER = { command: 0x18, status: 0x1c, rootTable: 0x20 } as const;
const PAGE_BITS = mask(63, 12);

/** A bit of the Global Command register has the same place in the Global Status register. */
const GLOBAL = {
  translation: 0x8000_0000,
  rootTable: 0x4000_0000,
  queue: 0x0400_0000,
  remapping: 0x0200_0000,
  interruptTable: 0x0100_0000,
  compatibility: 0x0080_0000,
} as const;

const STATE = declareState("vt-d", 1, {
  translating: flag(),
  rootTableRegister: u64(),
  /** The register's value when the guest last gave the command to use it. */
  rootTable: u64(),
  hasRootTable: flag(),
  hasInterruptTable: flag(),
});

export class IntelIommu extends Device<typeof STATE> implements MmioDevice, Iommu {
  private readonly cache: TranslationCache;
  private readonly faults: FaultLog;
  private readonly invalidation: InvalidationRegisters;
  private readonly queue: InvalidationQueue;
  private readonly interrupts: InterruptRemapper;
  private readonly registers: ReadonlyMap<number, Register>;

  constructor(
    private readonly memory: DmaSpace,
    messages: MessageSink,
    private readonly options: IommuOptions,
  ) {
    super(STATE);
    const reader = new EntryReader(memory);
    this.cache = new TranslationCache(new TranslationTables(reader, options));
    this.faults = new FaultLog(messages, () => this.queue.run());
    this.invalidation = new InvalidationRegisters(this.cache);
    this.queue = new InvalidationQueue(memory, messages, this.cache, this.faults);
    this.interrupts = new InterruptRemapper(reader, messages, this.faults);
    this.registers = new Map([
      ...capabilityRegisters(options),
      [REGISTER.command, { read: () => 0, write: (value) => this.command(value) }],
      [REGISTER.status, { read: () => this.status }],
      ...wideRegister(
        REGISTER.rootTable,
        () => this.state.rootTableRegister,
        (value) => (this.state.rootTableRegister = value & PAGE_BITS),
      ),
      ...this.faults.registers,
      ...this.invalidation.registers,
      ...this.queue.registers,
      ...(options.interruptRemapping ? this.interrupts.registers : []),
    ]);
  }

  dmaOf(requester: number): DmaSpace {
    return new TranslatedDma(this.memory, (address, access) => this.translate(requester, address, access));
  }

  messagesOf(requester: number): MessageSink {
    return { deliverMessage: (address, data) => this.interrupts.deliver(requester, address, data) };
  }

  read(offset: number, size: AccessSize): number {
    return extractLanes(this.registers.get(offset & ~3)?.read() ?? 0, offset, size);
  }

  /** Software must write whole, aligned doublewords or quadwords. */
  write(offset: number, value: number, size: AccessSize): void {
    if (size === 4) this.registers.get(offset)?.write?.(value);
  }

  override reset(): void {
    super.reset();
    for (const part of [this.faults, this.invalidation, this.queue, this.interrupts]) part.reset();
    this.cache.clear();
  }

  override restored(): void {
    this.cache.clear();
  }

  private get status(): number {
    const { state, queue, interrupts } = this;
    return (
      (state.translating ? GLOBAL.translation : 0) +
      (state.hasRootTable ? GLOBAL.rootTable : 0) +
      (queue.state.enabled ? GLOBAL.queue : 0) +
      (interrupts.state.enabled ? GLOBAL.remapping : 0) +
      (state.hasInterruptTable ? GLOBAL.interruptTable : 0) +
      (interrupts.state.allowsCompatibility ? GLOBAL.compatibility : 0)
    );
  }

  private command(bits: number): void {
    const { state } = this;
    state.translating = (bits & GLOBAL.translation) !== 0;
    if (bits & GLOBAL.rootTable) {
      state.rootTable = state.rootTableRegister;
      state.hasRootTable = true;
    }
    if (bits & GLOBAL.rootTable || !state.translating) this.cache.clear();
    this.queue.setEnabled((bits & GLOBAL.queue) !== 0);
    if (this.options.interruptRemapping) this.commandInterrupts(bits);
  }

  private commandInterrupts(bits: number): void {
    const remapper = this.interrupts.state;
    remapper.enabled = (bits & GLOBAL.remapping) !== 0;
    remapper.allowsCompatibility = (bits & GLOBAL.compatibility) !== 0;
    if (bits & GLOBAL.interruptTable) {
      remapper.table = remapper.tableRegister;
      this.state.hasInterruptTable = true;
    }
  }

  private translate(requester: number, address: number, access: Access): number | undefined {
    if (!this.state.translating) return address;
    const found = this.cache.translate(Number(this.state.rootTable), requester, address, access);
    if (!(found instanceof Fault)) return found.target + (address - found.start);
    this.faults.record(found, requester, BigInt(address) & PAGE_BITS, access);
    return undefined;
  }
}
