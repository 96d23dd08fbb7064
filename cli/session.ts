import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { OpenedDrives } from "../worker/block/opened-drives.ts";
import { firmwareItemWarnings } from "../worker/config/firmware-data.ts";
import { CONSOLE_CHANNEL, hasMonitorBehind } from "../worker/config/qemu/channels.ts";
import type { RunCommand } from "../worker/config/qemu/command-line.ts";
import { filesOf, imageOf, type VmConfig } from "../worker/config/vm-config.ts";
import type { MachineEvent } from "../worker/machine/events.ts";
import type { MachineHost } from "../worker/machine/host.ts";
import { Machine } from "../worker/machine/machine.ts";
import { openSnapshot } from "../worker/machine/snapshot/snapshot.ts";
import { Link } from "./channels/link.ts";
import { openChannel } from "./channels/open.ts";
import { NodeFiles } from "./files.ts";
import { thisComputer, withFirmware } from "./firmware.ts";
import { openNodeFolder } from "./folder.ts";
import { GdbServer } from "./gdb/server.ts";
import { imageHost } from "./images.ts";
import { Latch } from "./latch.ts";
import { HumanMonitors } from "./monitor/human-monitors.ts";
import { createCapture } from "./net/capture-file.ts";
import { NODE_OUTSIDE } from "./net/outside.ts";
import { withPrograms } from "./net/programs.ts";
import { blockCommands } from "./qmp/block-commands.ts";
import { dumpCommands } from "./qmp/dump-commands.ts";
import { humanMonitorCommand } from "./qmp/human-command.ts";
import { inputCommands } from "./qmp/input-commands.ts";
import { listingCommands } from "./qmp/listing-commands.ts";
import { Migration } from "./qmp/migration.ts";
import { Monitor } from "./qmp/monitor.ts";
import { runCommands } from "./qmp/run-commands.ts";
import { QtestServer } from "./qtest/server.ts";
import { EXIT_SUCCESS, report, reportFailure } from "./report.ts";
import { findRom, romFolders } from "./roms.ts";
import { formatStatistics } from "./statistics.ts";

const QUIT_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** How long a reader that has stalled can hold up an exit that the user asked for. */
const READER_GRACE_MILLISECONDS = 3000;
const KEEP_ALIVE_MILLISECONDS = 3_600_000;

/** With no flag about consoles, the terminal is the only one, as with `-nographic`. */
function withBiosConsole(config: VmConfig, { serial }: RunCommand): VmConfig {
  return serial[0] === CONSOLE_CHANNEL ? { ...config, board: { graphics: false, ...config.board } } : config;
}

/** One run of one machine, from opening its files to the status that the process exits with. */
export class Session {
  private readonly serial: Link[];
  private readonly debugConsole = new Link();
  private readonly monitorLinks: Link[];
  private readonly humanMonitors: HumanMonitors;
  private readonly gdb = new GdbServer((why) => this.quit("host-ui", why));
  private readonly qtest = new QtestServer();
  private readonly links: Link[];
  private readonly monitors: Monitor[] = [];
  private readonly ended = new Latch();
  private readonly quitRequested = new Latch();
  private machine: Machine | undefined;
  private status = EXIT_SUCCESS;
  private reportedTripleFault = false;

  constructor(
    private readonly command: RunCommand,
    private readonly drives?: OpenedDrives,
  ) {
    this.serial = command.serial.map(() => new Link());
    this.monitorLinks = command.monitors.map(() => new Link());
    this.humanMonitors = new HumanMonitors(command.humanMonitors);
    this.links = [
      ...this.serial,
      this.debugConsole,
      ...this.monitorLinks,
      ...this.humanMonitors.links,
      ...this.qtest.links,
    ];
  }

  async run(): Promise<number> {
    // The machine comes before the channels, so that a wrong file truncates no log and waits for no client.
    const { machine, migration } = await this.createMachine();
    this.machine = machine;
    try {
      this.attachMonitors(machine, migration);
      this.watch(machine);
      await Promise.race([this.start(machine, migration), this.ended.opened]);
      await this.ended.opened;
    } finally {
      if (this.command.printStatistics) {
        report("CPU statistics", formatStatistics(machine.processorStatistics));
      }
      await migration.stop();
      await machine.dispose().catch((error: unknown) => this.fail(error));
      await Promise.race([
        this.deliverOutput(),
        this.quitRequested.opened.then(() => sleep(READER_GRACE_MILLISECONDS)),
      ]);
    }
    return this.status;
  }

  private async createMachine(): Promise<{ machine: Machine; migration: Migration }> {
    const { firmware, firmwareRequest, incoming } = this.command;
    for (const image of this.command.config.devices.map(imageOf)) {
      if (image?.fat && !image.readOnly && !image.snapshot) {
        report(
          `fat:rw:${image.file}: the guest's writes won't reach the folder; -virtiofs shares it for writing`,
        );
      }
    }
    for (const message of firmwareItemWarnings(this.command.config)) report(`warning: ${message}`);
    if (incoming === undefined) {
      const config = withBiosConsole(withFirmware(this.command), this.command);
      const machine = await Machine.create(config, this.host());
      return { machine, migration: new Migration(machine, filesOf(config)) };
    }
    const snapshot = await openSnapshot(await new NodeFiles().open(incoming, false));
    // The snapshot brings its own firmware, so no default is looked for. `-firmware` may set up the board.
    const hardware = firmwareRequest ? withFirmware(this.command) : this.command.config;
    const config = { ...hardware, firmware: firmware ?? { type: "rom", file: incoming } } as const;
    const { machine, load } = await Machine.beginRestore(config, this.host(), snapshot);
    const migration = new Migration(
      machine,
      filesOf(config).filter((name) => name !== incoming),
    );
    migration.receive((options) => load(options).finally(() => snapshot.file.close()));
    migration.arrived.catch((error: unknown) => this.ended.isOpen || this.fail(error));
    return { machine, migration };
  }

  private host(): MachineHost {
    const folders = romFolders(this.command.firmwareFolders, thisComputer().guestsFolder);
    return {
      ...imageHost(),
      takeOpened: this.drives?.take,
      openFolder: openNodeFolder,
      outside: withPrograms(NODE_OUTSIDE, this.command.forwardPrograms),
      createCapture,
      findRom: (name) => findRom(name, folders),
      serial: this.serial,
      debugConsole: this.debugConsole,
      yieldToEventLoop: () => this.yieldToEventLoop(),
      wallTime: () => Date.now(),
    };
  }

  /** Holds the guest back while a reader lags, so that no output is lost and none piles up. */
  private async yieldToEventLoop(): Promise<void> {
    await nextTurn();
    for (const link of this.links) {
      if (link.congested) {
        await this.ended.waitUnlessOpened(link.drained());
      }
    }
  }

  private attachMonitors(machine: Machine, migration: Migration): void {
    const control = {
      announce: this.announce.bind(this),
      quit: () => this.quit("host-qmp-quit"),
      migrationState: () => migration.runState,
    };
    const commands = migration.commands({
      ...runCommands(machine, control),
      ...inputCommands(machine),
      ...blockCommands(machine, this.command.driveNames),
      ...dumpCommands(machine),
      ...listingCommands(machine),
    });
    const serveGdb = this.gdb.open.bind(this.gdb);
    this.humanMonitors.target = { machine, commands, ready: migration.arrived, serveGdb };
    this.gdb.target = this.humanMonitors.target;
    commands["human-monitor-command"] = humanMonitorCommand(this.humanMonitors.target);
    for (const link of this.monitorLinks) {
      const monitor = new Monitor(commands, (text) => link.print(text));
      link.receiver = monitor;
      this.monitors.push(monitor);
    }
  }

  private watch(machine: Machine): void {
    machine.subscribe((event) => this.handle(event));
    for (const signal of QUIT_SIGNALS) {
      process.on(signal, () => this.quit("host-signal", `terminating on ${signal}`));
    }
    // Even after a bug of ours, disks and flash are flushed.
    process.on("uncaughtException", (error) => this.fail(error));
    // A paused machine leaves Node nothing to wait for.
    setInterval(() => {}, KEEP_ALIVE_MILLISECONDS);
  }

  private async start(machine: Machine, migration: Migration): Promise<void> {
    const { serial, debugConsole, monitors, qtest, startPaused } = this.command;
    const usable = migration.arrived.then(
      () => true,
      () => false,
    );
    const quit = (why: string): void => this.quit("host-ui", why);
    for (const [port, link] of this.serial.entries()) {
      link.receiver = { receive: (bytes) => usable.then(() => machine.sendSerial(bytes, port)) };
      const channel = serial[port];
      const monitor = hasMonitorBehind(channel) ? this.humanMonitors.create(channel, link) : undefined;
      await openChannel(channel, link, "typed", quit, monitor);
    }
    if (debugConsole) {
      await openChannel(debugConsole, this.debugConsole, "none", quit);
    }
    for (const [index, link] of this.monitorLinks.entries()) {
      await openChannel(monitors[index], link, "lines", quit);
    }
    await this.humanMonitors.open(quit);
    if (this.command.gdb) {
      await this.gdb.open(this.command.gdb);
    }
    if (qtest) {
      const target = usable.then((arrived) => (arrived ? machine.inspect : undefined));
      await this.qtest.open(qtest, target, quit);
    }
    if ((await usable) && !startPaused) {
      machine.start();
    }
  }

  private handle(event: MachineEvent): void {
    if (event.type === "warning") {
      report(`warning: ${event.message}`);
    } else if (event.type === "error") {
      this.fail(event.error);
    } else if (event.type === "triple-fault" && !this.reportedTripleFault) {
      // Broken firmware faults again after every reset, and once is enough to say so.
      this.reportedTripleFault = true;
      report("the guest caused a triple fault", event.registers);
    } else if (event.type === "shutdown" && event.exitStatus !== undefined) {
      this.status = event.exitStatus;
      this.ended.open();
    } else if (event.type === "shutdown" && this.command.exitOnShutdown) {
      this.ended.open();
    } else if (event.type === "shutdown" && event.cause !== "host") {
      this.announce("STOP");
    }
  }

  private announce(event: string, data?: object): void {
    for (const monitor of this.monitors) {
      monitor.announce(event, data);
    }
  }

  /** `reason` is one of QMP's shutdown causes. */
  private quit(reason: string, message?: string): void {
    if (!this.ended.isOpen) {
      this.announce("SHUTDOWN", { guest: false, reason });
      if (message !== undefined) {
        report(message);
      }
    }
    this.ended.open();
    this.quitRequested.open();
  }

  private fail(error: unknown): void {
    this.status = reportFailure(error, this.machine);
    this.ended.open();
  }

  private async deliverOutput(): Promise<void> {
    await Promise.all([...this.monitors, this.humanMonitors].map((monitor) => monitor.idle()));
    await Promise.all([...this.links, this.gdb].map((link) => link.drained()));
  }
}
