/** The debugger behind GDB's protocol and the page's tab. */

import type { Board } from "../boards/board.ts";
import type { DebugPort, DebugStop, WatchKind, Watchpoint } from "../bus/debug-port.ts";
import type { ProcessorCore } from "../bus/processor.ts";
import { UserError } from "../bus/user-error.ts";
import type { SavedCpu } from "../cpu/saved-state.ts";
import { isTicking } from "../machine/events.ts";
import { coreOf } from "../machine/inspection.ts";
import type { Machine } from "../machine/machine.ts";
import { type CodePosition, codePosition, REGISTERS } from "./registers.ts";

export type { CodePosition, DebugStop, WatchKind, Watchpoint };

const ADDRESS_LIMIT = 1n << 64n;

function checkAddress(address: bigint): void {
  if (address < 0n || address >= ADDRESS_LIMIT) throw new UserError("an address must fit in 64 bits");
}

function removeOne<Item>(items: Item[], matches: (item: Item) => boolean): void {
  const index = items.findIndex(matches);
  if (index >= 0) items.splice(index, 1);
}

/**
 * Addresses are linear, and CPUs count from 0. A stop pauses the machine, and `Machine.start` goes on from it.
 * A breakpoint or watchpoint that is added twice must be removed twice, so that two clients can share one.
 * Not for use from a sink or a listener that a running CPU has called.
 */
export class Debugger {
  private readonly addresses: bigint[] = [];
  private readonly watched: Watchpoint[] = [];
  private latestStop: DebugStop | undefined;
  private connectedPort: DebugPort | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly board: () => Board,
    /** How a sink or a listener gets to use the debugger: `action` is done once no CPU is running. */
    readonly outsideProcessor: (action: () => void) => void,
  ) {}

  /** Why the machine is paused, if the debugger paused it. It is set before the `status` event. */
  get stop(): DebugStop | undefined {
    return this.latestStop;
  }

  get breakpoints(): bigint[] {
    return [...new Set(this.addresses)];
  }

  get watchpoints(): Watchpoint[] {
    return [...this.watched];
  }

  /** The CPU that ran last. */
  get activeCpu(): number {
    return this.board().processor.activeCore;
  }

  get hasLongMode(): boolean {
    return this.port.hasLongMode;
  }

  addBreakpoint(address: bigint): void {
    checkAddress(address);
    this.addresses.push(address);
    this.arm();
  }

  removeBreakpoint(address: bigint): void {
    removeOne(this.addresses, (other) => other === address);
    this.arm();
  }

  addWatchpoint({ kind, address, length }: Watchpoint): void {
    checkAddress(address);
    if (!Number.isSafeInteger(length) || length < 1) throw new UserError("a watchpoint needs a length");
    this.watched.push({ kind, address, length });
    this.arm();
  }

  removeWatchpoint({ kind, address, length }: Watchpoint): void {
    removeOne(
      this.watched,
      (other) => other.kind === kind && other.address === address && other.length === length,
    );
    this.arm();
  }

  /**
   * Starts the machine, which pauses again once `cpu` has done one instruction. That CPU takes no interrupt
   * meanwhile, unless time is counted in instructions. If it is halted, the machine runs until it wakes.
   */
  step(cpu: number): void {
    this.core(cpu);
    this.port.stepping = cpu;
    this.machine.start();
  }

  position(cpu: number): CodePosition {
    return codePosition(this.save(cpu));
  }

  /** By the names in `REGISTERS`, and in its order. */
  readRegisters(cpu: number): Map<string, bigint> {
    const saved = this.save(cpu);
    return new Map(REGISTERS.map(({ name, read }) => [name, read(saved)]));
  }

  /** Changes all of these registers or, after a `UserError`, none. */
  writeRegisters(cpu: number, values: ReadonlyMap<string, bigint>): void {
    const saved = this.save(cpu);
    const memory = (address: bigint, length: number): Uint8Array => this.readMemory(cpu, address, length);
    let changed = false;
    for (const [name, value] of values) {
      const register = REGISTERS.find((candidate) => candidate.name === name);
      if (!register) throw new UserError(`there is no register ${name}`);
      if (BigInt.asUintN(register.bits, value) !== value) {
        throw new UserError(`${name} has ${register.bits} bits`);
      }
      if (register.read(saved) !== value) {
        register.write(saved, value, memory);
        changed = true;
      }
    }
    if (changed) this.core(cpu).restore(saved);
  }

  /** Through that CPU's page tables, whatever rights they give. An unmapped page is a `UserError`. */
  readMemory(cpu: number, address: bigint, length: number): Uint8Array {
    return this.machine.inspect.readLinear(cpu, address, length);
  }

  /** As `readMemory`. Nothing is written unless every page is mapped. */
  writeMemory(cpu: number, address: bigint, bytes: Uint8Array): void {
    this.machine.inspect.writeLinear(cpu, address, bytes);
  }

  private get port(): DebugPort {
    this.connectedPort ??= this.connect(this.board().processor.debugPort);
    return this.connectedPort;
  }

  private connect(port: DebugPort): DebugPort {
    port.onStop = (stop) =>
      this.outsideProcessor(() => {
        this.latestStop = stop;
        this.machine.pause();
      });
    this.machine.subscribe((event) => {
      if (event.type !== "status") return;
      if (this.machine.status !== "paused") this.latestStop = undefined;
      if (!isTicking(this.machine.status)) port.stepping = undefined;
    });
    return port;
  }

  private arm(): void {
    this.port.arm(this.addresses, this.watched);
  }

  private core(cpu: number): ProcessorCore {
    return coreOf(this.board(), cpu);
  }

  private save(cpu: number): SavedCpu {
    return this.core(cpu).save() as SavedCpu;
  }
}
