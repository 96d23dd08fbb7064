import type { JobOptions } from "../block/progress.ts";
import type { Board, BoardServices } from "../boards/board.ts";
import { createBoard } from "../boards/create-board.ts";
import { DISCARD } from "../bus/byte-sink.ts";
import type { MachineMemory } from "../bus/layout.ts";
import type { AddressSpace, Processor, ProcessorWiring } from "../bus/processor.ts";
import { UserError } from "../bus/user-error.ts";
import type { CpuConfig, VmConfig } from "../config/vm-config.ts";
import type { KeyboardStatus } from "../devices/input/keyboard.ts";
import type { Key } from "../devices/input/keys.ts";
import type { MouseInput } from "../devices/input/mouse.ts";
import type { TabletInput } from "../devices/virtio/tablet.ts";
import { Cpu } from "../cpu/cpu.ts";
import { Debugger } from "../debug/debugger.ts";
import { CountedLoop } from "./counted-loop.ts";
import { type DiscOptions, Discs, type TrayStatus } from "./discs.ts";
import { Display } from "./display.ts";
import type { MachineEvent, MachineStatus } from "./events.ts";
import { MachineFiles, type Tracker } from "./files.ts";
import type { MachineHost } from "./host.ts";
import { Inspection } from "./inspection.ts";
import { Lifecycle } from "./lifecycle.ts";
import { Networks } from "./networks.ts";
import { RealTimeLoop } from "./real-time-loop.ts";
import type { RunLoop, RunLoopOwner } from "./run-loop.ts";
import { Restoration } from "./snapshot/restore.ts";
import { writeSnapshot } from "./snapshot/save.ts";
import type { SnapshotSink } from "./snapshot/sink.ts";
import type { Snapshot } from "./snapshot/snapshot.ts";
import { VariableFlash } from "./variable-flash.ts";

export type ProcessorFactory = (
  memory: MachineMemory,
  wiring: ProcessorWiring,
  config: CpuConfig & { readonly exact?: boolean },
) => Processor;

export interface IncomingMachine {
  /** Not to be started, reset or given input before `load` has resolved. */
  readonly machine: Machine;
  readonly load: (options: JobOptions) => Promise<void>;
}

const createCpu: ProcessorFactory = (memory, wiring, options) => new Cpu(memory, wiring, options);

/** A whole PC. Its methods may be called at any time, from listeners and sinks too. */
export class Machine {
  readonly inspect = new Inspection(() => this.board);
  readonly debug: Debugger = new Debugger(
    this,
    () => this.board,
    (action) => this.loop.outsideProcessor(action),
  );
  readonly variableFlash = new VariableFlash(
    () => this.board.variableFlash,
    () => this.status === "off",
  );
  readonly networks = new Networks((listener) => this.subscribe(listener));
  private readonly lifecycle: Lifecycle;
  private readonly loop: RunLoop;
  private readonly files: MachineFiles;
  private board!: Board;
  private screen!: Display;
  private discs!: Discs;

  /** Opens the files and builds the machine, which then waits for `start`. Bad input is a `UserError`. */
  static async create(config: VmConfig, host: MachineHost, createProcessor = createCpu): Promise<Machine> {
    const machine = new Machine(config, host);
    await machine.closingOnFailure(() => machine.build(createProcessor));
    return machine;
  }

  /**
   * Builds the machine that `snapshot` holds, paused. `config` is the snapshot's, or one with the same hardware
   * and other file names. The host is asked only for its disks and folders, and for a flash image whose changes
   * last, which takes the snapshot's contents. Overlays must start empty. A snapshot that is refused leaves
   * every file as it was.
   */
  static async restore(
    config: VmConfig,
    host: MachineHost,
    snapshot: Snapshot,
    options: JobOptions = {},
    createProcessor = createCpu,
  ): Promise<Machine> {
    const { machine, load } = await Machine.beginRestore(config, host, snapshot, createProcessor);
    await load(options);
    return machine;
  }

  /** `restore` in two steps, for a host that has more to set up meanwhile. */
  static async beginRestore(
    config: VmConfig,
    host: MachineHost,
    snapshot: Snapshot,
    createProcessor = createCpu,
  ): Promise<IncomingMachine> {
    const restoration = await Restoration.prepare(config, host, snapshot);
    const machine = new Machine(restoration.config, host, restoration);
    await machine.closingOnFailure(() => machine.build(createProcessor));
    // A guest that is under way has got past whatever its boot lacked.
    machine.lifecycle.dropEarlyWarnings();
    const load = async (options: JobOptions): Promise<void> => {
      await machine.closingOnFailure(() => restoration.fill(machine.board, machine.files, options));
      machine.lifecycle.restored();
    };
    return { machine, load };
  }

  private constructor(
    /** Replaced whenever a disc is changed. */
    public config: VmConfig,
    private readonly host: MachineHost,
    restoration?: Restoration,
  ) {
    const owner: RunLoopOwner = {
      yieldToEventLoop: () => host.yieldToEventLoop(),
      turnEnded: () => host.turnEnded?.(),
      tripleFault: () => this.lifecycle.tripleFault(this.describeRegisters()),
      failed: (error) => this.lifecycle.crash(error),
    };
    const { instructionCount } = config;
    const time = restoration?.state.time;
    this.loop = instructionCount
      ? new CountedLoop(owner, instructionCount, time)
      : new RealTimeLoop(owner, time);
    const track: Tracker = (request) => this.loop.track(request);
    this.files = restoration?.createFiles(track) ?? new MachineFiles(host, track);
    this.lifecycle = new Lifecycle(host, this.loop, this.files, {
      board: () => this.board,
      config: () => this.config,
      findFlashFault: () => this.variableFlash.findFault(),
      close: () => this.close(),
    });
  }

  get status(): MachineStatus {
    return this.lifecycle.status;
  }

  /** Instructions executed since the machine was created. */
  get instructions(): number {
    return this.board.processor.instructions;
  }

  /** In nanoseconds. It stands still before the first start, and during a pause. */
  get guestTime(): number {
    return this.loop.clock.now();
  }

  /** The processor's counters, whose names may change with any release. */
  get processorStatistics(): object {
    return this.board.processor.statistics;
  }

  /** What the guest has asked of its disks since the machine was created. */
  get diskTraffic(): { readonly bytesRead: number; readonly bytesWritten: number } {
    return this.files.traffic;
  }

  /** Whether the guest drives a tablet, and so takes positions. */
  get hasTablet(): boolean {
    return this.board.tablet?.active ?? false;
  }

  get generationId(): string | undefined {
    return this.board.power.generationId;
  }

  get keyboardStatus(): KeyboardStatus {
    return this.board.keyboardStatus();
  }

  get display(): Display {
    return this.screen;
  }

  /** The shared memory that a `Frame` points into. Its `buffer` can be sent to another thread. */
  get sharedMemory(): Uint8Array {
    return this.board.map.memory.bytes;
  }

  /** Physical memory, as the CPU sees it. */
  get physical(): AddressSpace {
    return this.board.map;
  }

  get ports(): AddressSpace {
    return this.board.ports;
  }

  /** Returns a function that ends the subscription. */
  subscribe(listener: (event: MachineEvent) => void): () => void {
    return this.lifecycle.subscribe(listener);
  }

  /** Powers on a machine that is new or off, and resumes one that is paused. */
  start(): void {
    this.lifecycle.start();
  }

  /** Stops the CPU and the guest's clock. */
  pause(): void {
    this.lifecycle.pause();
  }

  resume(): void {
    if (this.status === "paused" || this.status === "created") this.start();
  }

  /** Pauses the machine and streams a snapshot of it. It stays paused, unless it is resumed meanwhile. */
  save(sink: SnapshotSink, options: JobOptions = {}): Promise<void> {
    return this.lifecycle.whileSaving(async (breathe) => {
      await this.board.flush();
      await this.files.flush();
      const { config, board, files } = this;
      const times = { time: this.loop.clock.now(), wallTime: this.host.wallTime() };
      await writeSnapshot({ config, board, files, ...times, breathe }, sink, options);
    });
  }

  /** The reset button. A paused machine stays paused. */
  reset(): void {
    this.lifecycle.requestReset(false);
  }

  /** Asks the guest, through ACPI, to shut down. One that is asleep wakes instead. */
  pressPowerButton(): void {
    if (this.status === "suspended") this.wake();
    else this.board.power.pressButton();
  }

  /** Does nothing unless the machine is `suspended`. */
  wake(): void {
    this.lifecycle.wake();
  }

  pressNmiButton(): void {
    for (const apic of this.board.interrupts.localApics) apic.pulseLint1();
  }

  /** Cuts the power, and resolves once flash and disks are flushed. */
  powerOff(): Promise<void> {
    return this.lifecycle.shutDown("host");
  }

  /** Cuts the power and closes the machine's files, for good. Rejects if they could not be written. */
  dispose(): Promise<void> {
    return this.lifecycle.dispose();
  }

  /** Stops the machine for good after an internal error, and flushes its files. */
  crash(thrown: unknown): void {
    this.lifecycle.crash(thrown);
  }

  /** Queues input for COM1, or another port counted from 0. Resolves once the port has taken all of it. */
  sendSerial(bytes: Uint8Array, port = 0): Promise<void> {
    return this.board.sendSerial(port, bytes);
  }

  /** A key that wakes the machine does not reach the guest. */
  sendKey(key: Key, down: boolean): void {
    if (this.status !== "suspended") this.board.sendKey(key, down);
    else if (down) this.wake();
  }

  /** Input with a position goes to the tablet, if the guest drives one. Any other goes to the PS/2 mouse. */
  sendMouse(input: MouseInput & TabletInput): void {
    if (this.lifecycle.isSaving) return;
    if (input.position && this.hasTablet) this.board.tablet?.send(input);
    else this.board.sendMouse(input);
  }

  /** `device` is the index of a CD-ROM or floppy drive in `config.devices`. A locked tray is a `UserError`. */
  ejectDisc(device: number, options: DiscOptions = {}): Promise<void> {
    return this.replaceDisc(device, undefined, options);
  }

  /** As `ejectDisc`, then loads a file that the host can open. On failure the old disc stays. */
  changeDisc(device: number, file: string, options: DiscOptions = {}): Promise<void> {
    return this.replaceDisc(device, file, options);
  }

  trayStatus(device: number): TrayStatus {
    return this.discs.status(device);
  }

  describeRegisters(): string {
    const { cores, activeCore } = this.board.processor;
    return cores[activeCore].describeRegisters();
  }

  private async build(createProcessor: ProcessorFactory): Promise<void> {
    await this.networks.open(this.config, this.host, this.loop);
    this.board = await createBoard(this.config, this.boardServices(createProcessor));
    this.discs = new Discs(this, this.files, this.board.trays);
    this.screen = new Display(this.board.map, () => this.board.frame());
    this.board.reset();
  }

  private async replaceDisc(device: number, file: string | undefined, options: DiscOptions): Promise<void> {
    if (this.lifecycle.isSaving)
      throw new UserError("a disc can't be changed while a snapshot is being saved");
    await this.discs.replace(device, file, options);
  }

  private close(): Promise<void> {
    return this.networks.close().finally(() => this.files.close());
  }

  private async closingOnFailure(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      await Promise.allSettled([this.close()]);
      throw error;
    }
  }

  private boardServices(createProcessor: ProcessorFactory): BoardServices {
    const { host } = this;
    return {
      clock: this.loop.clock,
      files: this.files,
      serial: host.serial ?? [],
      debugConsole: host.debugConsole ?? DISCARD,
      wallTime: host.wallTime(),
      createProcessor: (map, wiring) =>
        createProcessor(map.memory, wiring, {
          ...this.config.cpu,
          exact: this.config.instructionCount !== undefined,
        }),
      networkLink: (id) => this.networks.plug(id),
      wake: () => this.loop.wake(),
      requestReset: () => this.lifecycle.requestReset(true),
      requestPowerOff: (exitStatus) => void this.lifecycle.shutDown("guest-shutdown", exitStatus),
      sleepChanged: (change) => this.lifecycle.sleepChanged(change),
      warn: (message) => (this.board ? this.lifecycle.warn(message) : this.lifecycle.warnAtStart(message)),
    };
  }
}
