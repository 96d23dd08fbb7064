import type { ByteSink } from "../byte-sink.ts";
import { type Clock, type Timer, TimerQueue } from "../clock.ts";
import type { InterruptLine, MessageSink } from "../interrupt-line.ts";

/** A clock that moves only when told to. */
export class FakeClock implements Clock {
  private time = 0;
  private readonly timers = new TimerQueue(() => this.time);

  get nextDeadline(): number {
    return this.timers.nextDeadline;
  }

  now(): number {
    return this.time;
  }

  createTimer(callback: () => void): Timer {
    return this.timers.createTimer(callback);
  }

  /** Fires each timer on the way, exactly at its deadline. */
  advance(nanoseconds: number): void {
    const end = this.time + nanoseconds;
    while (this.timers.nextDeadline <= end) {
      this.time = Math.max(this.time, this.timers.nextDeadline);
      this.timers.fireDue(this.time);
    }
    this.time = end;
  }

  /** Moves on at once and fires timers late, as a host that was busy elsewhere does. */
  jump(nanoseconds: number): void {
    this.time += nanoseconds;
    this.timers.fireDue(this.time);
  }
}

export class FakeLine implements InterruptLine {
  level = false;
  risingEdges = 0;

  set(level: boolean): void {
    if (level && !this.level) this.risingEdges++;
    this.level = level;
  }
}

export class FakeSink implements ByteSink {
  readonly bytes: number[] = [];

  get text(): string {
    return this.bytes.map((byte) => String.fromCharCode(byte)).join("");
  }

  put(byte: number): void {
    this.bytes.push(byte);
  }
}

export class FakeMessages implements MessageSink {
  readonly received: { address: number; data: number }[] = [];

  deliverMessage(address: number, data: number): void {
    this.received.push({ address, data });
  }
}
