/**
 * A debugger's breakpoints and watchpoints. Both are found as their page enters the TLB, so they follow any
 * mapping. No block is kept that holds a breakpoint's instruction, so every tier comes to the decoder there.
 * A watched page gets no data tags, so every access to it takes the slow path.
 */

import type { DebugPort, DebugStop, WatchKind, Watchpoint } from "../bus/debug-port.ts";
import { PAGE_MASK, PAGE_SIZE } from "../bus/layout.ts";
import type { Cpu } from "./cpu.ts";
import { ARMED } from "./mmu/debug-hooks.ts";
import { ACCESS } from "./mmu/tlb-layout.ts";

const WATCHED_ACCESSES: Record<WatchKind, number> = {
  write: ACCESS.WRITE,
  read: ACCESS.READ,
  access: ACCESS.READ | ACCESS.WRITE,
};

function overlaps({ address, length }: Watchpoint, start: bigint, size: number): boolean {
  return start < address + BigInt(length) && address < start + BigInt(size);
}

export class Traps implements DebugPort {
  stepping: number | undefined;
  onStop: (stop: DebugStop) => void = () => {};
  /** The host addresses that breakpoints have been mapped to. */
  readonly sites = new Set<number>();
  private breakpoints = new Set<bigint>();
  /** The offsets of the breakpoints in each linear page. */
  private readonly offsets = new Map<bigint, number[]>();
  private watchpoints: readonly Watchpoint[] = [];
  private pending: DebugStop | undefined;
  private latest: { stop: DebugStop; address: bigint; instructions: number } | undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly exact: boolean,
  ) {}

  get hasLongMode(): boolean {
    return this.cpu.system.features.has("lm");
  }

  get hasPendingStop(): boolean {
    return this.pending !== undefined;
  }

  /** Whether the next instruction must run by itself: to end a step, or to get past a breakpoint. */
  get wantsStep(): boolean {
    return this.stepping === this.cpu.activeCore || this.isAtLatestStop;
  }

  /** Whether a breakpoint held back the next instruction, after events had had their chance. */
  get holdsInstruction(): boolean {
    return this.latest?.stop.reason === "breakpoint" && this.isAtLatestStop;
  }

  arm(breakpoints: readonly bigint[], watchpoints: readonly Watchpoint[]): void {
    this.breakpoints = new Set(breakpoints);
    this.watchpoints = [...watchpoints];
    this.sites.clear();
    this.offsets.clear();
    for (const address of this.breakpoints) {
      const page = address & ~BigInt(PAGE_MASK);
      this.offsets.set(page, [...(this.offsets.get(page) ?? []), Number(address - page)]);
    }
    this.cpu.memory.bytes[ARMED] = Number(breakpoints.length + watchpoints.length > 0);
    this.cpu.flushTlb("all");
  }

  /** Gives whether the page is watched. */
  notePage(page: bigint, host: number): boolean {
    for (const offset of this.offsets.get(page) ?? []) {
      if (!this.sites.has(host + offset)) {
        this.sites.add(host + offset);
        this.cpu.engine.discardCode(host + offset, 1);
      }
    }
    return this.watchpoints.some((watchpoint) => overlaps(watchpoint, page, PAGE_SIZE));
  }

  /** Gives whether a string instruction should go element by element, so as to stop at the right one. */
  noteAccess(address: bigint, size: number, access: number): boolean {
    const watchpoint = this.watchpoints.find(
      (candidate) => access & WATCHED_ACCESSES[candidate.kind] && overlaps(candidate, address, size),
    );
    if (!watchpoint || access & ACCESS.FETCH) {
      return false;
    }
    // That would take more steps, and so change a run that counts them.
    if (access & ACCESS.PLAIN && !this.exact) {
      return true;
    }
    this.request({ reason: "watchpoint", cpu: this.cpu.activeCore, watchpoint });
    return false;
  }

  /** Gives whether a breakpoint keeps the instruction at RIP from running. */
  stopsInstruction(): boolean {
    if (this.breakpoints.size === 0) {
      return false;
    }
    const address = this.cpu.engine.instructionAddress;
    const stops = this.breakpoints.has(address);
    if (stops) {
      this.request({ reason: "breakpoint", cpu: this.cpu.activeCore, address });
    }
    return stops;
  }

  afterStep(): void {
    if (this.stepping === this.cpu.activeCore) {
      this.request({ reason: "step", cpu: this.stepping });
    }
  }

  /** Called between instructions. Gives whether there was a stop. */
  reportStop(): boolean {
    const { pending: stop, cpu } = this;
    if (!stop) {
      return false;
    }
    this.pending = this.stepping = undefined;
    this.latest = { stop, address: cpu.engine.instructionAddress, instructions: cpu.instructions };
    this.onStop(stop);
    return true;
  }

  forgetStop(): void {
    this.latest = undefined;
  }

  private get isAtLatestStop(): boolean {
    const { latest, cpu } = this;
    return (
      latest !== undefined &&
      latest.instructions === cpu.instructions &&
      latest.stop.cpu === cpu.activeCore &&
      latest.address === cpu.engine.instructionAddress
    );
  }

  /** The new epoch keeps a compiled caller from going on after a return. */
  private request(stop: DebugStop): void {
    this.pending ??= stop;
    this.cpu.endSlice();
    this.cpu.engine.nextEpoch();
  }
}
