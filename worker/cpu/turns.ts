/** Shares the thread between the guest's CPUs. A turn ends at HLT, at PAUSE, or when it has lasted long. */

import { CPU_TURN, type TurnState } from "../bus/processor.ts";
import type { Core } from "./core.ts";
import { SCRATCH } from "./scratch.ts";
import type { Field } from "./state.ts";
import { type Host, VirtualCpu } from "./virtual-cpu.ts";

/** Whether another CPU has work. */
export const CONTENDED: Field = { kind: "u8", address: SCRATCH.contended };
/** The running CPU has offered its turn. */
export const PAUSED: Field = { kind: "u8", address: SCRATCH.paused };

export class Turns implements Host {
  readonly cpus: readonly VirtualCpu[];
  active: VirtualCpu;
  private period = 0;

  constructor(
    readonly core: Core,
    count: number,
    private readonly nextEpoch: () => void,
  ) {
    this.cpus = Array.from({ length: count }, (_, index) => new VirtualCpu(index, this));
    [this.active] = this.cpus;
    core.system.internal = this.active.internal;
  }

  get idle(): boolean {
    return this.cpus.every((cpu) => cpu.idle);
  }

  get state(): TurnState {
    return {
      core: this.active.index,
      period: this.period,
      paused: this.core.memory.bytes[PAUSED.address] !== 0,
    };
  }

  set state({ core, period, paused }: TurnState) {
    this.activate(this.cpus[core]);
    this.period = period;
    this.core.memory.bytes[PAUSED.address] = Number(paused);
  }

  /** Called between slices. */
  review(): void {
    if (this.cpus.length === 1) {
      return;
    }
    const { bytes } = this.core.memory;
    const period = Math.floor(this.core.wiring.nanoseconds() / CPU_TURN);
    const next = this.nextWithWork();
    if (next && (bytes[PAUSED.address] || period !== this.period || this.active.idle)) {
      this.activate(next);
    }
    this.period = period;
    bytes[PAUSED.address] = 0;
    bytes[CONTENDED.address] = Number(this.nextWithWork() !== undefined);
  }

  visit<Result>(cpu: VirtualCpu, action: () => Result): Result {
    const { active } = this;
    this.activate(cpu);
    try {
      return action();
    } finally {
      this.activate(active);
    }
  }

  signalled(): void {
    this.core.endSlice();
  }

  activate(cpu: VirtualCpu): void {
    const { core, active: previous } = this;
    if (cpu === previous) {
      return;
    }
    cpu.takeOverFrom(previous);
    this.active = cpu;
    core.wiring.coreSelected?.(cpu.index);
    core.wiring.showSmram?.(cpu.internal.inSmm);
    // CPUs on the same page tables can share entries: each then sees the other's invalidations as well as its own.
    if (!cpu.translatesAs(previous)) {
      core.flushTlb("all");
    }
    this.nextEpoch();
  }

  private nextWithWork(): VirtualCpu | undefined {
    const { cpus } = this;
    for (let distance = 1; distance < cpus.length; distance++) {
      const cpu = cpus[(this.active.index + distance) % cpus.length];
      if (!cpu.idle) {
        return cpu;
      }
    }
    return undefined;
  }
}
