import type { RandomAccessFile } from "../block/file.ts";
import { UserError } from "../bus/user-error.ts";
import { keyByCode } from "../devices/input/keys.ts";
import type { Stroke } from "../devices/input/us-layout.ts";
import type { FolderPath } from "../files/folder.ts";
import type { FlashChange } from "../firmware/variables/change.ts";
import { BootTimeline } from "../inspect/boot-timeline.ts";
import type { Query } from "../inspect/queries.ts";
import type { Screenshot } from "../machine/display.ts";
import { isTicking, type MachineEvent, type MachineStatus } from "../machine/events.ts";
import type { Machine } from "../machine/machine.ts";
import { BatchingSink } from "./batching-sink.ts";
import { ReadAheadBlobFile } from "./blob-file.ts";
import { createMachine } from "./create-machine.ts";
import { DisplayWatch } from "./display-watch.ts";
import { createYield } from "./event-loop.ts";
import { failureOf } from "./failure.ts";
import { PageNetwork } from "./net/page-network.ts";
import type {
  DiscChange,
  DiscOutcome,
  DisplayUpdate,
  FolderContents,
  ListedEntry,
  FileSource,
  MachinePlan,
  PointerInput,
  Runner,
  RunnerEvent,
} from "./protocol.ts";
import { SharedFolders } from "./shared-folders.ts";
import { snapshotBlob } from "./snapshot-blob.ts";
import { measureSpeed } from "./speed-meter.ts";
import type { ProgressListener } from "./storage/protocol.ts";
import { QuotaGuard } from "./storage/quota-guard.ts";
import { Typist } from "./typist.ts";

/** Hosts one machine in a worker, on behalf of the page. */
export class MachineRunner implements Runner {
  private machine!: Machine;
  private network!: PageNetwork;
  private readonly serial = new BatchingSink((bytes) => this.emit({ type: "serial", bytes }));
  private readonly debugLog = new BatchingSink((bytes) => this.emit({ type: "debug-log", bytes }));
  private readonly timeline = new BootTimeline(() => this.machine.guestTime);
  private readonly typist = new Typist({
    status: () => this.machine.keyboardStatus,
    sendKey: (code, down) => this.sendKey(code, down),
  });
  private readonly quota = new QuotaGuard((message) => this.emit({ type: "warning", message }));
  private readonly files = new Map<string, RandomAccessFile>();
  /** Of the plan's files and of discs that came later. Saved writes are found by them. */
  private sources = new Map<string, FileSource>();
  private readonly folders = new SharedFolders();
  private readonly displayWatch = new DisplayWatch(() => this.machine.display.takeUpdate());
  private stopMeasuring: (() => void) | undefined;

  /** A thread in Node has its own way to `create` a machine. */
  constructor(
    private readonly emit: (event: RunnerEvent) => void,
    private readonly create = createMachine,
  ) {}

  async boot(plan: MachinePlan): Promise<void> {
    this.emit({ type: "under-way" });
    try {
      this.network = new PageNetwork(plan.config, this.emit);
      const host = {
        outside: this.network.outside,
        serial: [this.serial],
        debugConsole: { put: (byte: number) => this.log(byte) },
        yieldToEventLoop: createYield(),
        turnEnded: () => this.displayWatch.mayHaveChanged(),
        wallTime: Date.now,
      };
      this.sources = new Map(plan.files);
      this.machine = await this.create(
        { ...plan, files: this.sources },
        {
          host,
          files: this.files,
          folders: this.folders,
          whenFull: this.quota.whenFull,
          emit: this.emit,
        },
      );
      this.quota.protect(this.machine);
      this.network.watch(this.machine.networks);
      this.machine.subscribe((event) => this.forward(event));
      this.emit({ type: "created", memory: this.machine.sharedMemory.buffer });
      this.timeline.restart();
      this.machine.start();
      if (plan.startPaused) this.machine.pause();
    } catch (error) {
      this.emit({ type: "failure", failure: failureOf(error, plan) });
    }
  }

  pause(): void {
    this.machine.pause();
  }

  resume(): void {
    this.machine.resume();
  }

  reset(): void {
    this.machine.reset();
  }

  pressPowerButton(): void {
    this.machine.pressPowerButton();
  }

  wake(): void {
    this.machine.wake();
  }

  powerOn(): void {
    if (this.machine.status === "off") {
      this.timeline.restart();
      this.machine.start();
    }
  }

  powerOff(): Promise<void> {
    this.quota.giveUp();
    return this.machine.powerOff();
  }

  async crash(error: unknown): Promise<void> {
    // An error that nothing caught may come before there is a machine.
    const machine = this.machine as Machine | undefined;
    this.quota.giveUp();
    machine?.crash(error);
    await machine?.powerOff();
    if (!machine) this.emit({ type: "failure", failure: failureOf(error, machine) });
  }

  async saveSnapshot(onProgress: ProgressListener): Promise<Blob> {
    if (this.quota.isHolding) {
      throw new UserError("A snapshot can't be taken while a write waits for room in the browser's storage.");
    }
    return this.folders.whileUnchanged(() => snapshotBlob(this.machine, onProgress));
  }

  async changeDisc({ device, disc, force }: DiscChange): Promise<DiscOutcome> {
    const { machine } = this;
    if (disc) {
      const { file } = disc.source;
      this.sources.set(disc.name, disc.source);
      this.files.set(disc.name, new ReadAheadBlobFile(file.name, file));
    }
    try {
      await (disc
        ? machine.changeDisc(device, disc.name, { force, snapshot: true })
        : machine.ejectDisc(device, { force }));
      return machine.config;
    } catch (error) {
      if (!force && machine.trayStatus(device).locked) return "locked";
      throw error;
    }
  }

  listFolder(folder: string, path: FolderPath): Promise<ListedEntry[]> {
    return this.folders.list(folder, path);
  }

  readFromFolder(folder: string, path: FolderPath): Promise<Blob> {
    return this.folders.read(folder, path);
  }

  addToFolder(folder: string, directory: FolderPath, contents: FolderContents): Promise<void> {
    return this.folders.add(folder, directory, contents);
  }

  answerForNetwork(agreed: string | undefined): void {
    this.network.outside?.answer(agreed);
  }

  networkCapture(): Blob {
    return this.network.frames.toFile();
  }

  sendSerial(bytes: Uint8Array): void {
    if (this.machine.status !== "off") {
      void this.machine.sendSerial(bytes);
    }
  }

  sendKey(code: string, down: boolean): void {
    if (code === "Escape" && down) this.typist.cancel();
    const key = keyByCode(code);
    if (key) {
      this.machine.sendKey(key, down);
    }
  }

  type(strokes: readonly Stroke[]): Promise<void> {
    return this.typist.type(strokes);
  }

  sendMouse(input: PointerInput): void {
    this.machine.sendMouse(input);
  }

  changeVariables(change: FlashChange): Promise<void> {
    return this.machine.variableFlash.change(change);
  }

  async inspect(query: Query, rest: readonly unknown[]): Promise<unknown> {
    const { answer } = await import("../inspect/queries.ts");
    return answer({ timeline: this.timeline, machine: this.machine }, query, rest);
  }

  screenshot(): Screenshot {
    return this.machine.display.screenshot();
  }

  nextDisplayUpdate(): Promise<DisplayUpdate> {
    return this.displayWatch.next();
  }

  private log(byte: number): void {
    this.debugLog.put(byte);
    this.timeline.put(byte);
  }

  private forward(event: MachineEvent): void {
    // The guest's last words must arrive before the news that it has stopped.
    this.serial.flush();
    this.debugLog.flush();
    this.displayWatch.mayHaveChanged();
    switch (event.type) {
      case "status":
        return this.statusChanged(event.status);
      case "warning":
        return this.emit(event);
      case "triple-fault":
        return this.emit({
          type: "warning",
          message: "The guest crashed with a triple fault.",
          registers: event.registers,
        });
      case "error":
        return this.emit({ type: "failure", failure: failureOf(event.error, this.machine) });
      case "reset":
        this.timeline.restart();
        return this.typist.cancel();
      case "shutdown":
        if (event.exitStatus !== undefined) this.emit({ type: "exit", exitStatus: event.exitStatus });
        return this.typist.cancel();
      case "sleep":
        return this.typist.cancel();
    }
  }

  private statusChanged(status: MachineStatus): void {
    this.stopMeasuring?.();
    if (isTicking(status)) this.quota.resume();
    if (status === "running") {
      this.stopMeasuring = measureSpeed(
        () => ({ instructions: this.machine.instructions, ...this.machine.diskTraffic }),
        (activity) => this.emit({ type: "speed", activity, hasTablet: this.machine.hasTablet }),
      );
    }
    if (status !== "created" && status !== "crashed") {
      this.emit({ type: "status", status });
    }
  }
}
