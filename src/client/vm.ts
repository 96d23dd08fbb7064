import { proxy } from "comlink";
import { failureOf } from "../../worker/browser/failure.ts";
import type {
  Activity,
  DiscChange,
  DiscOutcome,
  DownloadProgress,
  Failure,
  FolderContents,
  ListedEntry,
  MachinePlan,
  Preparation,
  RunnerEvent,
} from "../../worker/browser/protocol.ts";
import type { ProgressListener } from "../../worker/browser/storage/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { FolderPath } from "../../worker/files/folder.ts";
import type { FlashChange } from "../../worker/firmware/variables/change.ts";
import type { Answer, Query, QueryArguments } from "../../worker/inspect/queries.ts";
import { isNews } from "./activity.ts";
import { atMost } from "./at-most.ts";
import { takeWorker } from "./machine-worker.ts";
import { VmNetwork } from "./network.ts";
import { type Output, OutputLog } from "./output-log.ts";
import { CanvasScreen, type Screen } from "./screen.ts";
import { type Serial, SerialPort } from "./serial-port.ts";
import { type Observable, Store } from "./signal.ts";
import { missingSupport } from "./support.ts";
import { type Command, WorkerLink } from "./worker-link.ts";

export type { DownloadProgress, Failure, MachinePlan };

/** How long a machine that is being ended may take to flush its disks. */
export const FLUSH_MILLISECONDS = 10_000;
const IDLE: Activity = { mips: 0, diskReadRate: 0, diskWriteRate: 0 };

/** The guest of a `suspended` machine is asleep. `failed` and `closed` are final. */
export type VmStatus = "starting" | "running" | "suspended" | "paused" | "off" | "failed" | "closed";

export interface VmState extends Activity {
  readonly status: VmStatus;
  readonly downloads: readonly DownloadProgress[];
  readonly preparation?: Preparation;
  /** The latest thing that went wrong without stopping the machine. */
  readonly warning?: string;
  /** The processor's, if the warning is of a triple fault. */
  readonly registers?: string;
  /** What the guest of a machine that is `off` asked to exit with, through isa-debug-exit. */
  readonly exitStatus?: number;
  readonly failure?: Failure;
}

/**
 * A machine in a worker of its own. It can be used from the moment that it is made: commands wait until the
 * files have arrived and the machine runs. They do nothing once it has failed or been closed.
 */
export class Vm {
  private readonly link = new WorkerLink(takeWorker, (event) => this.handle(event));
  private readonly store = new Store<VmState>({ status: "starting", downloads: [], ...IDLE });
  private readonly log = new OutputLog();
  private readonly port = new SerialPort((bytes) => this.send((runner) => runner.sendSerial(bytes)));
  private readonly monitor = new CanvasScreen({
    sendKey: (code, down) => this.send((runner) => runner.sendKey(code, down)),
    sendMouse: (input) => this.send((runner) => runner.sendMouse(input)),
    type: (strokes) => this.link.call((runner) => runner.type(strokes)),
    warn: (warning) => this.update({ warning, registers: undefined }),
  });

  readonly state: Observable<VmState> = this.store;
  readonly serial: Serial = this.port;
  readonly screen: Screen = this.monitor;
  /** What the firmware writes to its debug port. */
  readonly debugLog: Output = this.log;
  /** For the page's own views. It may change with any release. */
  readonly network = new VmNetwork(this.link);

  /** `onUnderWay` is called once the start no longer depends on the page's thread. */
  constructor(
    plan: MachinePlan | Promise<MachinePlan>,
    private readonly onUnderWay?: () => void,
  ) {
    this.boot(plan).catch((error: unknown) => this.fail(failureOf(error)));
  }

  pause(): Promise<void> {
    return this.link.call((runner) => runner.pause());
  }

  resume(): Promise<void> {
    return this.link.call((runner) => runner.resume());
  }

  reset(): Promise<void> {
    return this.link.call((runner) => runner.reset());
  }

  /** Asks the guest to shut down, which it is free to ignore. One that is asleep wakes instead. */
  pressPowerButton(): Promise<void> {
    return this.link.call((runner) => runner.pressPowerButton());
  }

  /** Wakes a machine that is `suspended`. */
  wake(): Promise<void> {
    return this.link.call((runner) => runner.wake());
  }

  /** Cuts the power. Disks and UEFI variables keep what was written to them. */
  powerOff(): Promise<void> {
    return this.link.call((runner) => runner.powerOff());
  }

  /** Starts a machine that is off, and forgets its earlier output. */
  powerOn(): Promise<void> {
    return this.link.call((runner) => runner.powerOn());
  }

  /** The whole machine at this moment. The guest is paused meanwhile. */
  saveSnapshot(onProgress: ProgressListener = () => undefined): Promise<Blob | undefined> {
    return this.link.call((runner) => runner.saveSnapshot(proxy(onProgress)));
  }

  changeDisc(change: DiscChange): Promise<DiscOutcome | undefined> {
    return this.link.call<DiscOutcome>((runner) => runner.changeDisc(change));
  }

  /** `folder` is what the configuration calls a shared folder. */
  listFolder(folder: string, path: FolderPath): Promise<ListedEntry[] | undefined> {
    return this.link.call((runner) => runner.listFolder(folder, path));
  }

  readFromFolder(folder: string, path: FolderPath): Promise<Blob | undefined> {
    return this.link.call((runner) => runner.readFromFolder(folder, path));
  }

  /** Replaces files of the same name. */
  addToFolder(folder: string, directory: FolderPath, contents: FolderContents): Promise<void> {
    return this.link.call((runner) => runner.addToFolder(folder, directory, contents));
  }

  /** For the page's inspector. Questions and answers may change with any release. */
  inspect<Name extends Query>(query: Name, ...rest: QueryArguments<Name>): Promise<Answer<Name> | undefined> {
    return this.link.call((runner) => runner.inspect(query, rest) as Promise<Answer<Name>>);
  }

  /** For the page's inspector, while the machine is off. */
  changeVariables(change: FlashChange): Promise<void> {
    return this.link.call((runner) => runner.changeVariables(change));
  }

  dismissWarning(): void {
    this.update({ warning: undefined });
  }

  /** Ends the worker and frees the machine's memory. */
  close(): void {
    this.end({ status: "closed" }, "The machine was closed.");
  }

  /** For the page's own errors: stops the machine, with its disks flushed. It may change with any release. */
  async crash(error: unknown): Promise<Failure> {
    const earlier = this.store.value.failure;
    if (this.store.value.status !== "starting") {
      // Only an `Error` is sure to survive the way to the worker.
      const sent = error instanceof Error ? error : new Error(String(error));
      const flushed = this.link.call((runner) => runner.crash(sent)).catch(() => undefined);
      await atMost(FLUSH_MILLISECONDS, flushed);
    }
    const failure = (earlier ? undefined : this.store.value.failure) ?? failureOf(error, this.link.subject);
    this.fail(failure);
    return failure;
  }

  /** Nobody waits for input, so a device that throws on it would otherwise go unnoticed. */
  private send(input: Command<void>): void {
    this.link.call(input).catch((error: unknown) => this.crash(error));
  }

  private async boot(pendingPlan: MachinePlan | Promise<MachinePlan>): Promise<void> {
    const missing = missingSupport();
    if (!missing) this.link.prepare();
    const plan = await pendingPlan;
    if (missing) {
      throw new UserError(missing);
    }
    await this.link.boot(plan);
  }

  private handle(event: RunnerEvent): void {
    switch (event.type) {
      case "under-way":
        return this.onUnderWay?.();
      case "serial":
        return this.port.receive(event.bytes);
      case "debug-log":
        return this.log.append(event.bytes);
      case "created":
        return this.showScreen(new Uint8Array(event.memory));
      case "status":
        return this.statusChanged(event.status);
      case "downloads":
        return this.update({ downloads: event.downloads });
      case "preparation":
        return this.update({ preparation: event.preparation });
      case "speed":
        this.monitor.hasTablet = event.hasTablet;
        return isNews(event.activity, this.store.value) ? this.update(event.activity) : undefined;
      case "network":
        return this.network.report.set(event.report);
      case "warning":
        return this.update({ warning: event.message, registers: event.registers });
      case "exit":
        return this.update({ exitStatus: event.exitStatus });
      case "failure":
        return this.fail(event.failure);
    }
  }

  private showScreen(memory: Uint8Array): void {
    this.monitor
      .follow(memory, () => this.link.call((runner) => runner.nextDisplayUpdate()))
      .catch((error: unknown) => this.crash(error));
  }

  private statusChanged(status: VmStatus): void {
    if (this.store.value.status === "off" && status === "running") {
      this.port.clear();
      this.log.clear();
      this.update({ warning: undefined, exitStatus: undefined });
    }
    this.update({ status, ...IDLE });
  }

  private fail(failure: Failure): void {
    this.end({ status: "failed", failure }, failure.message);
  }

  private end(change: Partial<VmState>, reason: string): void {
    this.link.close();
    this.port.end(new Error(reason));
    this.update({ ...change, ...IDLE });
  }

  private update(change: Partial<VmState>): void {
    const state = this.store.value;
    if (state.status !== "failed" && state.status !== "closed") {
      this.store.set({ ...state, ...change });
    }
  }
}
