/** The CPU between instructions: reset, and the events that interrupt the flow of a program. */

import { FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import type { Fault } from "../fault.ts";
import { CS, RDI, RSI } from "../state.ts";
import { type CpuModel, type ModelOptions, resolveModel } from "./cpu-models.ts";
import { anyBreakpointEnabled, DR6, matchBreakpoints, matchInstruction, recordDebugEvent } from "./debug.ts";
import { describeRegisters } from "./describe.ts";
import { deliverEvent, faultEvent } from "./exceptions.ts";
import { createInternalState, type InternalState, NO_SHADOW } from "./internal-state.ts";
import { isIdle, isInitReady, isInterruptReady, isNmiReady, isSmiReady } from "./readiness.ts";
import { initialize, powerOn } from "./reset.ts";
import { loadRealSegment, refreshSegments } from "./segments.ts";
import { enterSmm } from "./smm.ts";

/** `step` asks for exactly one instruction, between calls of `beginStep` and `afterStep`. */
export type NextAction = "run" | "step" | "halted" | "shutdown";

/** How far a repeated string instruction has got. */
interface Progress {
  readonly rip: bigint;
  readonly source: bigint;
  readonly target: bigint;
}

/** Unlike a jump to itself, a string instruction that has more to do has moved a pointer. */
function isRepeating(before: Progress, after: Progress): boolean {
  return after.rip === before.rip && (after.source !== before.source || after.target !== before.target);
}

export class System {
  readonly model: CpuModel;
  /** The CPUID flags, by QEMU's names. */
  readonly features: ReadonlySet<string>;
  /** That of the CPU that is running. */
  internal: InternalState = createInternalState();
  /** A single-step trap follows the instruction being stepped. One with rules of its own clears this. */
  stepTraps = false;
  /** Where the instruction being stepped began, if RF let it past its breakpoint. */
  private resumed: Progress | undefined;

  constructor(
    private readonly core: Core,
    options: ModelOptions,
  ) {
    this.model = resolveModel(options);
    this.features = this.model.features;
  }

  /** Whether `service` would give `halted`. */
  get idle(): boolean {
    return isIdle(this.core.state, this.internal);
  }

  reset(): void {
    powerOn(this.core);
  }

  /** Takes pending events, in the order of the SDM, volume 3, table 6-2, and says how to go on. */
  service(holdsInterrupts = false): NextAction {
    const { core, internal } = this;
    if (isInitReady(internal)) {
      initialize(core);
    }
    if (isSmiReady(internal)) {
      this.takeSmi();
    }
    if (this.idle) {
      return "halted";
    }
    this.wake();
    const shadowed = core.state.shadowRip === core.state.rip;
    this.takeEvents(shadowed, holdsInterrupts);
    if (internal.activity === "shutdown") {
      return "shutdown";
    }
    return this.pace;
  }

  /** How the next instruction is to run. */
  get pace(): "run" | "step" {
    return this.mustStep ? "step" : "run";
  }

  /** RF is cleared as an instruction starts, so INT and task switches save it clear (SDM volume 3, 18.3.1.1). */
  beginStep(): void {
    const { state } = this.core;
    state.shadowRip = NO_SHADOW;
    this.stepTraps = (state.systemFlags & FLAG.TF) !== 0;
    this.resumed = state.systemFlags & FLAG.RF ? this.progress : undefined;
    state.systemFlags &= ~FLAG.RF;
  }

  /** `completed` is false if the instruction faulted, and the fault was delivered. */
  afterStep(completed: boolean): void {
    if (!completed) {
      this.internal.debugTraps = 0;
      return;
    }
    if (this.resumed && isRepeating(this.resumed, this.progress)) {
      this.core.state.systemFlags |= FLAG.RF;
    }
    if (this.stepTraps) {
      this.internal.debugTraps |= DR6.BS;
    }
  }

  /** Delivers a fault of the instruction at RIP. */
  deliver(fault: Fault): void {
    deliverEvent(this.core, faultEvent(this.core, fault));
  }

  /** Notes the data breakpoints that an access to this linear address meets. */
  watchAccess(address: bigint, size: number, write: boolean): void {
    this.internal.debugTraps |= matchBreakpoints(this.core, write ? "write" : "read", address, size);
  }

  /** Derives the mode and the segments' bounds from registers that were set from outside. */
  updateMode(): void {
    refreshSegments(this.core);
  }

  describeRegisters(): string {
    return describeRegisters(this.core);
  }

  private get progress(): Progress {
    const { rip, registers } = this.core.state;
    return { rip, source: registers[RSI], target: registers[RDI] };
  }

  private get nmiReady(): boolean {
    return isNmiReady(this.core.state, this.internal);
  }

  private get interruptReady(): boolean {
    return isInterruptReady(this.core.state);
  }

  private get mustStep(): boolean {
    return (
      (this.core.state.systemFlags & (FLAG.TF | FLAG.RF)) !== 0 ||
      anyBreakpointEnabled(this.core) ||
      this.internal.debugTraps !== 0 ||
      isSmiReady(this.internal) ||
      this.nmiReady ||
      this.interruptReady
    );
  }

  /** The saved state has no room for an interrupt shadow or a debug trap, so the SMI waits for those. */
  private takeSmi(): void {
    const { core, internal } = this;
    if (core.state.shadowRip !== core.state.rip && internal.debugTraps === 0) {
      enterSmm(core);
    }
  }

  private wake(): void {
    const { core, internal } = this;
    if (internal.activity === "awaiting-startup") {
      loadRealSegment(core, CS, (internal.startupVector ?? 0) << 8);
      core.state.rip = 0n;
    }
    // An INIT that SMM holds back keeps the start-up IPI that followed it.
    if (!internal.initPending) {
      internal.startupVector = undefined;
    }
    if (internal.activity !== "shutdown") {
      internal.activity = "running";
    }
  }

  /** STI holds back interrupts for one instruction. A load of SS holds back debug exceptions too. */
  private takeEvents(shadowed: boolean, holdsInterrupts: boolean): void {
    const { core, internal } = this;
    const stackJustLoaded = shadowed && internal.stackShadowRip === core.state.rip;
    if (stackJustLoaded || internal.activity === "shutdown") {
      return;
    }
    this.takeDebugException(internal.debugTraps);
    if (!shadowed && isSmiReady(internal)) {
      enterSmm(core);
    }
    if (!shadowed && this.nmiReady) {
      internal.nmiPending = false;
      core.state.nmiBlocked = 1;
      this.interrupt(VECTOR.NMI);
    }
    if (!shadowed && !holdsInterrupts && this.interruptReady) {
      this.interrupt(core.wiring.apic.acknowledge());
    }
    this.takeDebugException(matchInstruction(core));
  }

  private takeDebugException(causes: number): void {
    if (causes !== 0) {
      this.internal.debugTraps = 0;
      recordDebugEvent(this.core, causes);
      this.interrupt(VECTOR.DB);
    }
  }

  private interrupt(vector: number): void {
    deliverEvent(this.core, { kind: "interrupt", vector, errorCode: undefined, rip: this.core.state.rip });
  }
}
