import { declareState, flag } from "../../bus/device.ts";
import type { Processor, ProcessorWiring, RunResult } from "../../bus/processor.ts";

/** A processor whose program is a function, called once a slice. It always takes interrupts. */
export class FakeProcessor implements Processor {
  instructions = 0;
  readonly statistics = {};
  readonly cores = [this];
  readonly activeCore = 0;
  turn = { core: 0, period: 0, paused: false };
  resets = 0;
  halted = false;
  readonly vectors: number[] = [];
  readonly signals: string[] = [];
  program: () => RunResult | void = () => "halted";
  private interruptRequest = false;
  private running = false;

  constructor(readonly wiring: ProcessorWiring) {}

  get idle() {
    return this.halted && !this.interruptRequest;
  }

  readonly declaration = declareState("fake-processor", 1, { halted: flag() });

  save() {
    return { halted: this.halted };
  }

  restore(state: object) {
    Object.assign(this, state);
  }

  reset() {
    if (this.running) throw new Error("reset inside run");
    this.resets++;
    this.halted = false;
    this.interruptRequest = false;
  }

  run(nextSlice: () => number): RunResult {
    this.running = true;
    try {
      for (let budget = nextSlice(); budget > 0; budget = nextSlice()) {
        if (this.idle) return "halted";
        if (this.interruptRequest) this.vectors.push(this.wiring.apic.acknowledge());
        this.instructions += budget;
        const result = this.program();
        this.halted = result === "halted";
        if (result) return result;
      }
      return "yielded";
    } finally {
      this.running = false;
    }
  }

  setInterruptRequest(level: boolean) {
    this.interruptRequest = level;
  }

  /** The vector that the processor would take now, if any. */
  takeInterrupt() {
    return this.interruptRequest ? this.wiring.apic.acknowledge() : undefined;
  }

  raiseNmi() {
    this.signals.push("nmi");
  }

  raiseSmi() {
    this.signals.push("smi");
  }

  raiseInit() {
    this.signals.push("init");
  }

  raiseStartup(vector: number) {
    this.signals.push(`startup ${vector}`);
  }

  describeRegisters() {
    return "RIP=0";
  }

  endSlice() {}
  mapChanged() {}
  written() {}
  dirtyPagesCleared() {}
}
