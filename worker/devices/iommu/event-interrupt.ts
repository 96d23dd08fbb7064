import { Device, declareState, flag, u16, u64 } from "../../bus/device.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { type RegisterList, wideRegister } from "./registers.ts";

const REGISTER = { control: 0, data: 4, address: 8 } as const;
const CONTROL = { masked: 0x8000_0000, pending: 0x4000_0000 } as const;

const STATE = declareState("vt-d-event", 1, {
  masked: flag(true),
  pending: flag(),
  data: u16(),
  address: u64(),
});

/** One of the unit's own two interrupts, for faults and for finished invalidations. Neither is remapped. */
export class EventInterrupt extends Device<typeof STATE> {
  constructor(private readonly messages: MessageSink) {
    super(STATE);
  }

  registersAt(offset: number): RegisterList {
    const { state } = this;
    const control = {
      read: (): number => (state.masked ? CONTROL.masked : 0) + (state.pending ? CONTROL.pending : 0),
      write: (value: number): void => {
        state.masked = (value & CONTROL.masked) !== 0;
        this.sendPending();
      },
    };
    return [
      [offset + REGISTER.control, control],
      [offset + REGISTER.data, { read: () => state.data, write: (value) => (state.data = value & 0xffff) }],
      ...wideRegister(
        offset + REGISTER.address,
        () => state.address,
        (value) => (state.address = value & ~3n),
      ),
    ];
  }

  /** Sends the message, now or when it is unmasked. */
  raise(): void {
    this.state.pending = true;
    this.sendPending();
  }

  /** The guest has dealt with the cause without being told. */
  withdraw(): void {
    this.state.pending = false;
  }

  private sendPending(): void {
    const { state } = this;
    if (!state.pending || state.masked) return;
    state.pending = false;
    this.messages.deliverMessage(Number(state.address), state.data);
  }
}
