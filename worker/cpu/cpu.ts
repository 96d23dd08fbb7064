import type { MachineMemory } from "../bus/layout.ts";
import type { Processor, ProcessorWiring, RunResult, TurnState } from "../bus/processor.ts";
import { ARITHMETIC_FLAGS, EFER, FLAG } from "./architecture.ts";
import { LONGEST_BLOCK } from "./code/block-cache.ts";
import { Engine, type EngineStatistics, type JitMode, type Scheduler } from "./code/engine.ts";
import type { Core, LinearMemory } from "./core.ts";
import { readFlags, recipeFor } from "./emit/lazy-flags.ts";
import { MOST_STEPS } from "./jit/region-builder.ts";
import { MODE_MASK } from "./mode.ts";
import { SAVED_CPU } from "./saved-state.ts";
import { cut, LONGEST_SLICE, uncut } from "./slice.ts";
import { type CpuState, createState } from "./state.ts";
import { type NextAction, System } from "./system/system.ts";
import { Traps } from "./traps.ts";
import { Turns } from "./turns.ts";
import type { VirtualCpu } from "./virtual-cpu.ts";

/** How far code may run past the end of its budget: through a region, and then a block that it hands over. */
const LONGEST_OVERRUN = MOST_STEPS + 2 * LONGEST_BLOCK;
/** The next timer may be far off, and the host wants its turn. */
const LONGEST_EXACT_SLICE = 200_000;

export interface CpuOptions {
  readonly model: string;
  readonly features: Record<string, boolean>;
  readonly count?: number;
  readonly jit?: JitMode;
  /** Each slice has exactly the instructions asked for, unless it is ended early. */
  readonly exact?: boolean;
}

export interface CpuStatistics extends EngineStatistics {
  readonly instructions: number;
  /** Instructions that ran in compiled regions. */
  readonly compiled: number;
}

/** The x86-64 CPUs. The board sees them as a `Processor`, and their parts see the running one as a `Core`. */
export class Cpu implements Processor, Core, Scheduler {
  readonly declaration = SAVED_CPU;
  readonly state: CpuState;
  readonly system: System;
  readonly linear: LinearMemory;
  readonly engine: Engine;
  readonly debugPort: Traps;
  private readonly turns: Turns;
  private readonly evaluateFlags: () => number;
  /** Instructions granted to slices so far, including what is left of this one. */
  private granted = 0;
  private stepped = 0;
  private nextSlice = (): number => 0;
  private result: RunResult = "yielded";

  constructor(
    readonly memory: MachineMemory,
    readonly wiring: ProcessorWiring,
    private readonly options: CpuOptions,
  ) {
    this.state = createState(memory);
    this.system = new System(this, options);
    this.debugPort = new Traps(this, options.exact ?? false);
    this.engine = new Engine(this, this, options.jit ?? "on", options.exact ?? false);
    this.linear = this.engine.linear;
    this.evaluateFlags = this.engine.link(readFlags);
    this.turns = new Turns(this, options.count ?? 1, () => this.engine.nextEpoch());
    this.reset();
  }

  get cores(): readonly VirtualCpu[] {
    return this.turns.cpus;
  }

  get activeCore(): number {
    return this.turns.active.index;
  }

  get turn(): TurnState {
    return this.turns.state;
  }

  set turn(turn: TurnState) {
    this.turns.state = turn;
  }

  get instructions(): number {
    return this.granted - uncut(this.state.budget) + this.stepped;
  }

  get statistics(): CpuStatistics {
    const { statistics } = this.engine;
    const interpreted = statistics.interpreted + this.stepped;
    return {
      instructions: this.instructions,
      compiled: this.instructions - interpreted,
      ...statistics,
      interpreted,
    };
  }

  get idle(): boolean {
    return this.turns.idle;
  }

  get flags(): number {
    return this.state.systemFlags | this.evaluateFlags() | FLAG.ALWAYS_SET;
  }

  set flags(flags: number) {
    this.state.systemFlags = (flags & ~ARITHMETIC_FLAGS) | FLAG.ALWAYS_SET;
    this.state.flagsRecipe = recipeFor(flags);
  }

  get mode(): number {
    return this.state.context & MODE_MASK;
  }

  set mode(mode: number) {
    this.state.context = (this.state.context & ~MODE_MASK) | mode;
  }

  reset(): void {
    for (const cpu of this.cores) {
      this.turns.visit(cpu, () => this.system.reset());
      cpu.internal.tscOffset = this.cores[0].internal.tscOffset;
    }
    this.debugPort.forgetStop();
    this.engine.forgetCode();
    this.flushTlb("all");
  }

  run(nextSlice: () => number): RunResult {
    this.nextSlice = nextSlice;
    this.grant(0);
    this.engine.run();
    return this.result;
  }

  startSlice(): boolean {
    for (;;) {
      const length = this.debugPort.reportStop() ? 0 : Math.min(Math.ceil(this.nextSlice()), LONGEST_SLICE);
      const action = length > 0 ? this.service() : "yielded";
      if (action !== "run" && action !== "step") {
        this.result = action;
        return false;
      }
      if (this.debugPort.hasPendingStop) {
        continue;
      }
      if (action === "step" || this.debugPort.wantsStep) {
        this.stepAlone(action);
      } else if (!this.options.exact) {
        this.grant(length);
        return true;
      } else if (length > LONGEST_OVERRUN) {
        this.grant(Math.min(length - LONGEST_OVERRUN, LONGEST_EXACT_SLICE));
        return true;
      } else {
        this.stepThrough(length);
      }
    }
  }

  endSlice(): void {
    this.state.budget = cut(this.state.budget);
  }

  flushTlb(scope: "all" | "non-global"): void {
    if (scope === "all") {
      this.engine.tlb.flushAll();
    } else {
      this.engine.tlb.flushNonGlobal();
    }
    this.engine.nextEpoch();
  }

  switchPageTables(cr3: bigint): void {
    const { state, engine } = this;
    engine.workingSets.remember(Number(state.cr3));
    state.cr3 = cr3;
    this.flushTlb("non-global");
    // Some older systems change an entry that they have not used since loading CR3, and flush nothing.
    if (state.efer & EFER.LMA) {
      engine.workingSets.restore(Number(cr3));
    }
  }

  invalidatePage(address: bigint): void {
    if (this.engine.tlb.invalidate(address)) {
      this.engine.nextEpoch();
    }
  }

  forgetCode(): void {
    this.engine.discardCode(0, this.memory.bytes.length);
  }

  mapChanged(): void {
    this.flushTlb("all");
  }

  written(hostAddress: number, length: number): void {
    this.engine.discardCode(hostAddress, length);
  }

  dirtyPagesCleared(hostAddress: number, length: number): void {
    this.engine.tlb.revokeWrites(hostAddress, length);
  }

  /** A CPU that was woken may turn out to have nothing to do, as after INIT. */
  private service(): NextAction {
    const { stepping, holdsInstruction } = this.debugPort;
    // An exact run keeps its turns and its interrupts, however it is debugged.
    const stepper = stepping === undefined || this.options.exact ? undefined : this.cores[stepping];
    if (stepper && !stepper.idle) {
      this.turns.activate(stepper);
      return this.system.service(true);
    }
    if (holdsInstruction) {
      return this.system.pace;
    }
    let action: NextAction;
    do {
      this.turns.review();
      action = this.system.service();
    } while (action === "halted" && !this.idle);
    return action;
  }

  private stepAlone(pace: "run" | "step"): void {
    const { debugPort, system } = this;
    this.grant(0);
    if (!debugPort.wantsStep && debugPort.stopsInstruction()) {
      return;
    }
    if (pace === "step") {
      system.beginStep();
      system.afterStep(this.step());
    } else {
      this.step();
    }
    debugPort.afterStep();
  }

  private step(): boolean {
    this.stepped++;
    return this.engine.step();
  }

  /** Does the last instructions of an exact slice. Nothing but a cut changes the budget meanwhile. */
  private stepThrough(length: number): void {
    this.grant(0);
    for (let left = length; left > 0 && this.state.budget === 0; left--) {
      if (!this.debugPort.stopsInstruction()) {
        this.step();
      }
    }
  }

  private grant(length: number): void {
    this.granted += length - uncut(this.state.budget);
    this.state.budget = length;
  }
}
