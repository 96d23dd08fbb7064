/** Primary fault logging, with one record (VT-d, chapter 7). */

import { Device, declareState, flag, u8, u16, u64 } from "../../bus/device.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { EventInterrupt } from "./event-interrupt.ts";
import { type RegisterList, wideRegister } from "./registers.ts";

export const FAULT_RECORD = 0x220;

export const FAULT = {
  rootAbsent: 0x01,
  contextAbsent: 0x02,
  contextInvalid: 0x03,
  addressTooWide: 0x04,
  notWritable: 0x05,
  notReadable: 0x06,
  pageTableUnreachable: 0x07,
  rootTableUnreachable: 0x08,
  contextTableUnreachable: 0x09,
  rootReserved: 0x0a,
  contextReserved: 0x0b,
  pageEntryReserved: 0x0c,
  requestReserved: 0x20,
  indexTooLarge: 0x21,
  interruptAbsent: 0x22,
  interruptTableUnreachable: 0x23,
  interruptReserved: 0x24,
  compatibilityBlocked: 0x25,
  wrongRequester: 0x26,
} as const;

export type FaultReason = (typeof FAULT)[keyof typeof FAULT];

/** Why a request is blocked. It is `silent` if the entry that it met has Fault Processing Disable set. */
export class Fault {
  constructor(
    readonly reason: FaultReason,
    readonly silent = false,
  ) {}
}

const REGISTER = {
  status: 0x34,
  event: 0x38,
  requester: FAULT_RECORD + 8,
  reason: FAULT_RECORD + 12,
} as const;
const STATUS = { overflow: 0x01, recorded: 0x02, queueError: 0x10 } as const;
const RECORD = { fault: 0x8000_0000, read: 0x4000_0000 } as const;

const STATE = declareState("vt-d-faults", 1, {
  overflow: flag(),
  queueError: flag(),
  recorded: flag(),
  information: u64(),
  requester: u16(),
  reason: u8(),
  wasRead: flag(),
});

export class FaultLog extends Device<typeof STATE> {
  private readonly interrupt: EventInterrupt;

  constructor(
    messages: MessageSink,
    private readonly onQueueErrorCleared: () => void,
  ) {
    super(STATE);
    this.interrupt = new EventInterrupt(messages);
  }

  get registers(): RegisterList {
    const { state } = this;
    const reason = {
      read: (): number =>
        (state.recorded ? RECORD.fault : 0) + (state.wasRead ? RECORD.read : 0) + state.reason,
      write: (value: number): void => {
        if (value & RECORD.fault) this.change({ recorded: false });
      },
    };
    return [
      [REGISTER.status, { read: () => this.status, write: (value) => this.clearStatus(value) }],
      ...this.interrupt.registersAt(REGISTER.event),
      ...wideRegister(FAULT_RECORD, () => state.information),
      [REGISTER.requester, { read: () => state.requester }],
      [REGISTER.reason, reason],
    ];
  }

  override reset(): void {
    super.reset();
    this.interrupt.reset();
  }

  /** `information` is the page of a DMA request, or has an interrupt's index in its top 16 bits. */
  record({ reason, silent }: Fault, requester: number, information: bigint, access: "read" | "write"): void {
    const { state } = this;
    if (silent || state.overflow) return;
    if (!state.recorded) {
      this.change({ recorded: true, information, requester, reason, wasRead: access === "read" });
    } else if (requester !== state.requester) {
      // More faults of the same requester are compressed into its record, and lose nothing worth a mention.
      this.change({ overflow: true });
    }
  }

  noteQueueError(): void {
    this.change({ queueError: true });
  }

  private get status(): number {
    const { overflow, recorded, queueError } = this.state;
    return (
      (overflow ? STATUS.overflow : 0) |
      (recorded ? STATUS.recorded : 0) |
      (queueError ? STATUS.queueError : 0)
    );
  }

  private clearStatus(bits: number): void {
    if (bits & STATUS.overflow) this.change({ overflow: false });
    if (bits & this.status & STATUS.queueError) {
      this.change({ queueError: false });
      this.onQueueErrorCleared();
    }
  }

  /** Only the first condition interrupts. The guest finds later ones as it deals with that. */
  private change(fields: Partial<FaultLog["state"]>): void {
    const wasClear = this.status === 0;
    Object.assign(this.state, fields);
    if (this.status === 0) this.interrupt.withdraw();
    else if (wasClear) this.interrupt.raise();
  }
}
