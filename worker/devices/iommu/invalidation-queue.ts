/** Queued invalidation (VT-d, section 6.5.2). Descriptors are carried out as soon as the tail passes them. */

import { Device, declareState, flag, u64, unsigned } from "../../bus/device.ts";
import type { DmaSpace } from "../../bus/dma.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import { ENTRY_SIZE, type Entry, EntryReader, pageAddress } from "./entry-reader.ts";
import { EventInterrupt } from "./event-interrupt.ts";
import type { FaultLog } from "./fault-log.ts";
import { field, mask, type RegisterList, wideRegister } from "./registers.ts";
import type { TranslationCache } from "./translation-cache.ts";

const REGISTER = { head: 0x80, tail: 0x88, address: 0x90, completion: 0x9c, event: 0xa0 } as const;
const INDEX_BITS = 15;
const ADDRESS_WRITABLE = mask(63, 12) | mask(2, 0);
const WAIT_COMPLETE = 1;

const TYPE = { context: 1, iotlb: 2, interruptEntry: 4, wait: 5 } as const;
const WAIT = { interrupt: 0x10n, writeStatus: 0x20n } as const;

/** The bits that must be zero, for each type that is known. */
const RESERVED = new Map<number, Entry>([
  [TYPE.context, { low: mask(63, 50) | mask(15, 6), high: mask(63, 0) }],
  [TYPE.iotlb, { low: mask(63, 32) | mask(15, 8), high: mask(11, 7) }],
  [TYPE.interruptEntry, { low: mask(63, 48) | mask(26, 5), high: mask(63, 0) }],
  [TYPE.wait, { low: mask(31, 8), high: mask(1, 0) }],
]);

const STATE = declareState("vt-d-queue", 1, {
  enabled: flag(),
  address: u64(),
  head: unsigned(INDEX_BITS),
  tail: unsigned(INDEX_BITS),
  waitComplete: flag(),
});

export class InvalidationQueue extends Device<typeof STATE> {
  private readonly interrupt: EventInterrupt;
  private readonly reader: EntryReader;

  constructor(
    private readonly memory: DmaSpace,
    messages: MessageSink,
    private readonly cache: TranslationCache,
    private readonly faults: FaultLog,
  ) {
    super(STATE);
    this.interrupt = new EventInterrupt(messages);
    this.reader = new EntryReader(memory);
  }

  get registers(): RegisterList {
    const { state } = this;
    return [
      [REGISTER.head, { read: () => state.head * ENTRY_SIZE }],
      [REGISTER.tail, { read: () => state.tail * ENTRY_SIZE, write: (value) => this.writeTail(value) }],
      ...wideRegister(
        REGISTER.address,
        () => state.address,
        (value) => (state.address = value & ADDRESS_WRITABLE),
      ),
      [
        REGISTER.completion,
        { read: () => Number(state.waitComplete), write: (value) => this.acknowledge(value) },
      ],
      ...this.interrupt.registersAt(REGISTER.event),
    ];
  }

  override reset(): void {
    super.reset();
    this.interrupt.reset();
  }

  setEnabled(enabled: boolean): void {
    this.state.enabled = enabled;
    if (!enabled) this.state.head = 0;
    this.run();
  }

  /** Stops with the head on a bad descriptor, until the guest clears the error. */
  run(): void {
    const { state, faults } = this;
    if (!state.enabled || faults.state.queueError) return;
    const length = (PAGE_SIZE / ENTRY_SIZE) << field(state.address, 2, 0);
    if (state.tail >= length) return faults.noteQueueError();
    while (state.head !== state.tail) {
      const descriptor = this.reader.entry(pageAddress(state.address), state.head);
      if (!descriptor || !this.carryOut(descriptor)) return faults.noteQueueError();
      state.head = (state.head + 1) % length;
    }
  }

  private writeTail(offset: number): void {
    this.state.tail = Math.floor(offset / ENTRY_SIZE) % 2 ** INDEX_BITS;
    this.run();
  }

  private acknowledge(bits: number): void {
    if (!(bits & WAIT_COMPLETE)) return;
    this.state.waitComplete = false;
    this.interrupt.withdraw();
  }

  /** Returns whether the descriptor was well formed. */
  private carryOut({ low, high }: Entry): boolean {
    const type = field(low, 3, 0);
    const reserved = RESERVED.get(type);
    if (!reserved || low & reserved.low || high & reserved.high) return false;
    const scope = { granularity: field(low, 5, 4), domain: field(low, 31, 16) };
    if (type === TYPE.iotlb) return this.cache.invalidatePages({ ...scope, pages: high });
    if (type === TYPE.context) {
      const device = { requester: field(low, 47, 32), functionMask: field(low, 49, 48) };
      return this.cache.invalidateContexts({ ...scope, ...device });
    }
    if (type === TYPE.wait) this.finishWait({ low, high });
    // Interrupts' entries are not cached, so there is nothing to do for them.
    return true;
  }

  private finishWait({ low, high }: Entry): void {
    if (low & WAIT.writeStatus) this.memory.writeValue(Number(high), 4, field(low, 63, 32));
    if (low & WAIT.interrupt && !this.state.waitComplete) {
      this.state.waitComplete = true;
      this.interrupt.raise();
    }
  }
}
