import type { ProcessorCore } from "../bus/processor.ts";
import { CR4, EFER, FLAG } from "./architecture.ts";
import type { Core } from "./core.ts";
import { MODE_MASK } from "./mode.ts";
import { restoreCpu, type SavedCpu, saveCpu } from "./saved-state.ts";
import { type FieldView, REGISTERS_END, STATE, viewFields } from "./state.ts";
import { createInternalState, type InternalState } from "./system/internal-state.ts";
import { isIdle } from "./system/readiness.ts";

/** What a CPU asks of whoever runs it. */
export interface Host {
  readonly core: Core;
  /** Gives the registers to `cpu` for the time of `action`. Not during `run`, unless it has them already. */
  visit<Result>(cpu: VirtualCpu, action: () => Result): Result;
  /** A CPU that is not running has got a signal. */
  signalled(): void;
}

/** One of the guest's CPUs. Generated code has one place for registers, so those of the others wait here. */
export class VirtualCpu implements ProcessorCore {
  readonly internal: InternalState = createInternalState();
  private readonly image = new Uint8Array(REGISTERS_END);
  private readonly parked: FieldView<typeof STATE> = viewFields(this.image.buffer, STATE);

  constructor(
    readonly index: number,
    private readonly host: Host,
  ) {}

  get idle(): boolean {
    return isIdle(this.state, this.internal);
  }

  /** Takes the place of `previous`. The slice and the epoch belong to neither. */
  takeOverFrom(previous: VirtualCpu): void {
    const { memory, state, system } = this.host.core;
    const { budget, context } = state;
    previous.image.set(memory.bytes.subarray(0, REGISTERS_END));
    memory.bytes.set(this.image);
    system.internal = this.internal;
    state.budget = budget;
    state.context = (context & ~MODE_MASK) | (state.context & MODE_MASK);
  }

  /** Whether what the TLB holds for `other` is right for this CPU too. */
  translatesAs({ state: other }: VirtualCpu): boolean {
    const { cr0, cr3, cr4, efer, watching } = this.state;
    const sameMode = cr0 === other.cr0 && cr4 === other.cr4 && efer === other.efer;
    // Outside long mode, each CPU has its own copy of PAE's top table.
    const hasPrivateRoot = (cr4 & CR4.PAE) !== 0 && !(efer & EFER.LMA);
    return sameMode && !hasPrivateRoot && cr3 === other.cr3 && watching === other.watching;
  }

  setInterruptRequest(level: boolean): void {
    const { state } = this;
    const rises = level && !state.interruptRequest;
    state.interruptRequest = Number(level);
    if (rises && state.systemFlags & FLAG.IF) {
      this.alert();
    }
  }

  raiseNmi(): void {
    this.internal.nmiPending = true;
    this.alert();
  }

  raiseSmi(): void {
    this.internal.smiPending = true;
    this.alert();
  }

  raiseInit(): void {
    this.internal.initPending = true;
    this.internal.startupVector = undefined;
    this.alert();
  }

  /** Only a CPU that waits for a start-up IPI heeds one. */
  raiseStartup(vector: number): void {
    const { internal } = this;
    if (internal.initPending || internal.activity === "awaiting-startup") {
      internal.startupVector ??= vector;
      this.alert();
    }
  }

  save(): SavedCpu {
    return this.host.visit(this, () => saveCpu(this.host.core));
  }

  restore(state: SavedCpu): void {
    this.host.visit(this, () => restoreCpu(this.host.core, state));
  }

  describeRegisters(): string {
    return this.host.visit(this, () => this.host.core.system.describeRegisters());
  }

  private get isActive(): boolean {
    return this.host.core.system.internal === this.internal;
  }

  private get state(): FieldView<typeof STATE> {
    return this.isActive ? this.host.core.state : this.parked;
  }

  private alert(): void {
    if (this.isActive) {
      this.host.core.endSlice();
    } else {
      this.host.signalled();
    }
  }
}
