import type { Board } from "../boards/board.ts";
import { messageOf, UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { SleepChange } from "../devices/chipset/sleep-control.ts";
import { isTicking, type MachineEvent, type MachineStatus, type ShutdownCause } from "./events.ts";
import type { MachineFiles } from "./files.ts";
import type { MachineHost } from "./host.ts";
import type { RunLoop } from "./run-loop.ts";

interface LifecycleOwner {
  board(): Board;
  config(): VmConfig;
  findFlashFault(): string | undefined;
  /** Closes the machine's networks and files. */
  close(): Promise<void>;
}

/** Takes a machine from one status to the next, and tells its listeners. `Machine` documents each change. */
export class Lifecycle {
  private readonly listeners = new Set<(event: MachineEvent) => void>();
  private currentStatus: MachineStatus = "created";
  /** Set from the moment that the machine stops for good until its files are flushed. */
  private stopping: Promise<void> | undefined;
  /** The first internal error. It takes the place of a shutdown that is under way. */
  private failure: MachineEvent | undefined;
  private resetPending = false;
  /** While a snapshot is being saved: whether the machine is to run afterwards. */
  private saving: { resumes: boolean } | undefined;
  /** What the board says as it is built, before anyone can listen. */
  private readonly earlyWarnings: string[] = [];
  private disposal: Promise<void> | undefined;

  constructor(
    private readonly host: MachineHost,
    private readonly loop: RunLoop,
    private readonly files: MachineFiles,
    private readonly owner: LifecycleOwner,
  ) {}

  get status(): MachineStatus {
    return this.currentStatus;
  }

  get isSaving(): boolean {
    return this.saving !== undefined;
  }

  subscribe(listener: (event: MachineEvent) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  warn(message: string): void {
    this.emit({ type: "warning", message });
  }

  warnAtStart(message: string): void {
    this.earlyWarnings.push(message);
  }

  dropEarlyWarnings(): void {
    this.earlyWarnings.length = 0;
  }

  /** The machine has taken a snapshot's state, and goes on from it when it is started. */
  restored(): void {
    this.currentStatus = "paused";
  }

  start(): void {
    if (this.stopping || this.disposal || isTicking(this.status) || this.status === "crashed") return;
    if (this.saving) {
      this.saving.resumes = true;
      return;
    }
    const fault = this.status === "created" ? this.owner.findFlashFault() : undefined;
    if (fault) this.earlyWarnings.push(fault);
    for (const message of this.earlyWarnings.splice(0)) this.warn(message);
    if (this.status === "off") this.board.reset();
    this.board.followWallTime(this.host.wallTime());
    this.loop.start(this.board.processor);
    this.followSleep();
  }

  pause(): void {
    if (this.saving) this.saving.resumes = false;
    if (this.stopping || !isTicking(this.status)) return;
    this.loop.pause();
    this.setStatus("paused");
  }

  /** Holds the machine paused for `save`. `breathe` gives the event loop a turn, and rejects once the power is cut. */
  async whileSaving(save: (breathe: () => Promise<void>) => Promise<void>): Promise<void> {
    if (this.saving) throw new UserError("a snapshot is already being saved");
    const saving = { resumes: false };
    this.saving = saving;
    try {
      this.pause();
      await this.continueSaving();
      await save(() => this.continueSaving());
    } finally {
      this.saving = undefined;
      if (saving.resumes) this.start();
    }
  }

  wake(): void {
    if (this.status !== "suspended" || this.stopping) return;
    this.loop.outsideProcessor(() => this.board.power.sleep.wake("button"));
  }

  sleepChanged(change: SleepChange): void {
    this.emit({ type: "sleep", change });
    if (change !== "hibernate" && isTicking(this.status)) this.followSleep();
  }

  requestReset(byGuest: boolean): void {
    if (this.owner.config().onReboot === "shutdown") {
      void this.shutDown(byGuest ? "guest-reset" : "host-reset");
      return;
    }
    // A guest may try several ways to reset before its slice ends.
    if (this.resetPending) return;
    this.resetPending = true;
    this.loop.outsideProcessor(() => {
      this.resetPending = false;
      if (!this.powered) return;
      this.board.reset("reboot");
      this.emit({ type: "reset", byGuest });
      if (this.status === "suspended") this.followSleep();
    });
  }

  tripleFault(registers: string): void {
    this.emit({ type: "triple-fault", registers });
    this.requestReset(true);
  }

  shutDown(cause: ShutdownCause, exitStatus?: number): Promise<void> {
    return this.stop({ type: "shutdown", cause, exitStatus });
  }

  crash(thrown: unknown): void {
    if (this.failure) return;
    this.failure = { type: "error", error: thrown instanceof Error ? thrown : new Error(String(thrown)) };
    if (this.status === "off") this.announceStop(this.failure);
    else void this.stop(this.failure);
  }

  dispose(): Promise<void> {
    this.disposal ??= this.shutDown("host").finally(() => this.owner.close());
    return this.disposal;
  }

  private get board(): Board {
    return this.owner.board();
  }

  private get powered(): boolean {
    return !this.stopping && this.status !== "off" && this.status !== "crashed";
  }

  private async continueSaving(): Promise<void> {
    await this.host.yieldToEventLoop();
    if (!this.powered) throw new UserError("a snapshot can't be saved of a machine that is off");
  }

  private followSleep(): void {
    const { asleep } = this.board.power.sleep;
    this.loop.holdProcessor(asleep);
    this.setStatus(asleep ? "suspended" : "running");
  }

  private stop(event: MachineEvent): Promise<void> {
    if (!this.powered) return this.stopping ?? Promise.resolve();
    this.loop.stop();
    this.stopping = this.flush().then(() => {
      this.stopping = undefined;
      this.announceStop(this.failure ?? event);
    });
    return this.stopping;
  }

  private announceStop(event: MachineEvent): void {
    this.setStatus(event.type === "error" ? "crashed" : "off");
    this.emit(event);
  }

  private async flush(): Promise<void> {
    // Draining first also lets the CPU finish the slice from which a device may have called.
    await this.files.drain();
    for (const holder of [this.board, this.files]) {
      try {
        await holder.flush();
      } catch (error) {
        this.warn(messageOf(error));
      }
    }
  }

  private setStatus(status: MachineStatus): void {
    this.currentStatus = status;
    this.emit({ type: "status", status });
  }

  private emit(event: MachineEvent): void {
    for (const listener of this.listeners) listener(event);
  }
}
