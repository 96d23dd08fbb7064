import { type Clock, MICROSECOND, type Timer } from "../../bus/clock.ts";
import { Device, deadline, declareState, unsigned } from "../../bus/device.ts";
import { pulse, type TickLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { ACCESS, PitCounter } from "./pit-counter.ts";

const CONTROL_PORT = 3;
const READ_BACK = { select: 3, firstCounter: 0x02, skipStatus: 0x10, skipCount: 0x20 } as const;
const NMI_SC = { gate: 0x01, writable: 0x0f, refreshToggle: 0x10, output: 0x20 } as const;
const REFRESH_PERIOD = 15.085 * MICROSECOND;

const STATE = declareState("8254", 1, { nmiControl: unsigned(4), nextEdge: deadline() });

/** The 8254 interval timer as a PC wires it: counter 0 to IRQ 0, and counter 2 to port 0x61. No sound is made. */
export class Pit extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  readonly counters: readonly PitCounter[];
  /** Port 0x61. */
  readonly nmiStatusAndControl: PortDevice = {
    byteWide: true,
    read: () => {
      const refresh = Math.floor(this.clock.now() / REFRESH_PERIOD) % 2 ? NMI_SC.refreshToggle : 0;
      return this.state.nmiControl | refresh | (this.counters[2].output() ? NMI_SC.output : 0);
    },
    write: (_offset, value) => {
      this.state.nmiControl = value & NMI_SC.writable;
      this.counters[2].setGate((value & NMI_SC.gate) !== 0);
    },
  };
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly irq: TickLine,
  ) {
    super(STATE);
    this.counters = Array.from({ length: 3 }, () => new PitCounter(clock));
    this.timer = clock.createTimer(() => {
      this.state.nextEdge = Infinity;
      pulse(irq);
      irq.whenHeard(this.schedule);
    });
  }

  read(offset: number): number {
    return offset === CONTROL_PORT ? 0xff : this.counters[offset].read();
  }

  write(offset: number, value: number): void {
    const selected = offset === CONTROL_PORT ? value >> 6 : offset;
    if (selected === READ_BACK.select) {
      this.readBack(value);
      return;
    }
    const counter = this.counters[selected];
    if (offset === CONTROL_PORT && (value & ACCESS.both) === ACCESS.latch) {
      counter.latchCount();
      return;
    }
    if (offset === CONTROL_PORT) counter.program(value);
    else counter.write(value);
    if (selected === 0) this.reschedule();
  }

  override reset(): void {
    super.reset();
    for (const counter of this.counters) counter.reset();
    this.counters[2].setGate(false);
    this.schedule();
  }

  override restored(): void {
    this.timer.set(this.state.nextEdge);
    if (this.state.nextEdge === Infinity) this.irq.whenHeard(this.schedule);
  }

  private readBack(command: number): void {
    this.counters.forEach((counter, index) => {
      if ((command & (READ_BACK.firstCounter << index)) === 0) return;
      if ((command & READ_BACK.skipCount) === 0) counter.latchCount();
      if ((command & READ_BACK.skipStatus) === 0) counter.latchStatus();
    });
  }

  /** An edge that came before the counter was changed counts, though its timer has yet to fire. */
  private reschedule(): void {
    if (this.state.nextEdge <= this.clock.now()) pulse(this.irq);
    this.schedule();
  }

  private readonly schedule = (): void => {
    this.state.nextEdge = this.counters[0].nextRisingEdge();
    this.timer.set(this.state.nextEdge);
  };
}
