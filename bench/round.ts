/** One engine's turn at the chosen workloads. */

import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { measureEndurance } from "./endurance.ts";
import type { Engine, Guest, Launch } from "./engines/engine.ts";
import { cpuSeconds, residentMiB } from "./host.ts";
import { READY } from "./initrd.ts";
import { DISK_MIB, MEMORY_MIB } from "./machine.ts";
import { DOWNLOAD_MB, type DownloadServer, NETWORK_UP } from "./network.ts";
import { DISK_CHECK, DISK_READ, NEW_CODE, PROGRAMS } from "./programs.ts";
import type { Results } from "./results.ts";
import { expectOutput, runCommand } from "./shell.ts";

export const SHELL_GROUPS = ["boot", "idle", "snapshot", "disk"];
export const PROGRAM_GROUPS = ["programs", "decay"];

/** The kernel's first words, while the firmware's services still run. */
const KERNEL_ENTERED = "EFI stub";
const SETTLE_MILLISECONDS = 3000;
const IDLE_MILLISECONDS = 5000;
const DECAY_REPEATS = 10;
const DOWNLOAD_REPEATS = 3;

/** Ends the names of the rows for which Chromium is given files in place of a link. */
const LOCAL = ", chosen file";

interface ShellMachine {
  readonly flags: string[];
  readonly disk: string;
}

interface NetworkMachine {
  readonly flags: string[];
  readonly server: DownloadServer;
}

export interface Plan {
  readonly groups: ReadonlySet<string>;
  /** Which of `PROGRAMS` to run. */
  readonly programs: string[];
  /** The machine for `SHELL_GROUPS`, and the flags of the one for `PROGRAM_GROUPS`, where needed. */
  readonly shell?: ShellMachine;
  readonly programFlags?: string[];
  readonly network?: NetworkMachine;
  readonly scratch: string;
}

function secondsSince(start: number): number {
  return (performance.now() - start) / 1000;
}

async function closingAfter(
  launching: Promise<Launch>,
  work: (launch: Launch) => Promise<void>,
): Promise<void> {
  const launch = await launching;
  try {
    await work(launch);
  } finally {
    await launch.guest.close();
  }
}

export class Round {
  constructor(
    private readonly engine: Engine,
    private readonly plan: Plan,
    private readonly results: Results,
  ) {}

  async run(): Promise<void> {
    if (this.plan.shell) {
      await this.runShellGroups(this.plan.shell);
    }
    if (this.plan.programFlags) {
      await this.runProgramGroups(this.plan.programFlags);
    }
    if (this.plan.groups.has("endurance")) {
      await measureEndurance(this.engine, this.results);
    }
    // A page has no sockets, and would measure a relay.
    if (this.plan.network && this.engine.name !== "chromium") {
      const { flags, server } = this.plan.network;
      await closingAfter(this.engine.launch(flags), ({ guest }) => this.download(guest, server));
    }
  }

  private async runShellGroups({ flags, disk }: ShellMachine): Promise<void> {
    const { groups, scratch } = this.plan;
    const snapshot = join(scratch, "snapshot");
    const needsSnapshot = groups.has("snapshot") || groups.has("disk");
    const { guest, startedAt } = await this.engine.launch(flags);
    let bootSeconds: number;
    try {
      bootSeconds = await this.boot(guest, startedAt);
      if (groups.has("idle")) {
        await this.idle(guest);
      }
      if (needsSnapshot) {
        await guest.save(snapshot);
      }
      await this.readDisk(guest, "");
    } finally {
      await guest.close();
    }
    if (groups.has("snapshot")) {
      await closingAfter(this.engine.launch(flags, snapshot), (launch) =>
        this.restore(launch, bootSeconds, ""),
      );
    }
    if (needsSnapshot) {
      await closingAfter(this.engine.launchLocally(flags, snapshot, disk), async (launch) => {
        await this.restore(launch, bootSeconds, LOCAL);
        await this.readDisk(launch.guest, LOCAL);
      });
      rmSync(snapshot);
    }
  }

  private async runProgramGroups(flags: string[]): Promise<void> {
    const { groups, programs } = this.plan;
    const { guest } = await this.engine.launch(flags);
    try {
      await expectOutput(guest, READY);
      for (const name of groups.has("programs") ? programs : []) {
        this.addSeconds("programs", name, await this.time(guest, PROGRAMS[name]));
      }
      if (groups.has("decay")) {
        await this.decay(guest, "same work", PROGRAMS.sqlite);
        await this.decay(guest, "new code", NEW_CODE);
      }
      await this.recordPeakSize(guest, "with programs");
      await this.recordLongestTask(guest, "with programs");
    } finally {
      await guest.close();
    }
  }

  private async boot(guest: Guest, startedAt: number): Promise<number> {
    await expectOutput(guest, KERNEL_ENTERED);
    const firmware = secondsSince(startedAt);
    await expectOutput(guest, READY);
    const whole = secondsSince(startedAt);
    if (this.plan.groups.has("boot")) {
      this.addSeconds("boot", "firmware", firmware);
      this.addSeconds("boot", "Linux boot", whole - firmware);
      await this.recordPeakSize(guest, "until the prompt");
      await this.recordLongestTask(guest, "until the prompt");
    }
    return whole;
  }

  private async idle(guest: Guest): Promise<void> {
    await sleep(SETTLE_MILLISECONDS);
    const processIds = await guest.processIds();
    const [start, before] = [performance.now(), cpuSeconds(processIds)];
    await sleep(IDLE_MILLISECONDS);
    this.addFigure("idle CPU, % of a core", (100 * (cpuSeconds(processIds) - before)) / secondsSince(start));
  }

  /** A machine counts as restored once its shell has answered. */
  private async restore({ guest, startedAt }: Launch, bootSeconds: number, suffix: string): Promise<void> {
    // QEMU's serial port takes one byte before the snapshot is loaded, and loses it.
    await guest.send("\n");
    await this.time(guest, "uname -r");
    const seconds = secondsSince(startedAt);
    if (this.plan.groups.has("snapshot")) {
      this.addSeconds("snapshot", `snapshot restore${suffix}`, seconds);
      this.addFigure(`restore time / boot time${suffix}`, seconds / bootSeconds);
    }
  }

  private async readDisk(guest: Guest, suffix: string): Promise<void> {
    if (this.plan.groups.has("disk")) {
      this.addSeconds("disk", `virtio read, ${DISK_MIB} MiB${suffix}`, await this.time(guest, DISK_READ));
      await this.time(guest, DISK_CHECK);
    }
  }

  private async download(guest: Guest, { download, check }: DownloadServer): Promise<void> {
    const size = async (): Promise<number> => residentMiB(await guest.processIds(), "now");
    await expectOutput(guest, READY);
    await this.time(guest, NETWORK_UP);
    this.addSeconds("network", `virtio download, ${DOWNLOAD_MB} MB`, await this.time(guest, download));
    const before = await size();
    for (let count = 0; count < DOWNLOAD_REPEATS; count++) {
      await this.time(guest, download);
    }
    this.addFigure(`MiB gained in ${DOWNLOAD_REPEATS} more downloads`, (await size()) - before);
    await this.time(guest, check);
  }

  /** Runs once before measuring, since compiling would slow the single run and hide a decay. */
  private async decay(guest: Guest, name: string, command: string): Promise<void> {
    const size = async (): Promise<number> => residentMiB(await guest.processIds(), "now");
    await this.time(guest, command);
    const once = await this.time(guest, command);
    this.addFigure(`${name}: MiB before`, await size());
    let repeated = 0;
    for (let count = 0; count < DECAY_REPEATS; count++) {
      repeated += await this.time(guest, command);
    }
    this.addFigure(`${name}: MiB after`, await size());
    this.addFigure(`${name}: time of ${DECAY_REPEATS} / time of 1`, repeated / once);
    this.addSeconds("decay", `${name}, ${DECAY_REPEATS} times`, repeated);
  }

  private async recordPeakSize(guest: Guest, when: string): Promise<void> {
    const peak = residentMiB(await guest.processIds(), "peak");
    this.addFigure(`peak size / guest RAM, ${when}`, peak / MEMORY_MIB);
  }

  private async recordLongestTask(guest: Guest, when: string): Promise<void> {
    if (guest.longestTask) {
      this.addFigure(`longest task over 50 ms, ${when}`, await guest.longestTask());
    }
  }

  /** Returns the seconds that a command took, and checks what it printed. */
  private async time(guest: Guest, command: string): Promise<number> {
    const start = performance.now();
    const answer = await runCommand(guest, command);
    const seconds = secondsSince(start);
    this.results.checkAnswer(command, this.engine.name, answer);
    return seconds;
  }

  private addSeconds(group: string, name: string, seconds: number): void {
    console.error(`${this.engine.name}: ${name} ${seconds.toFixed(2)} s`);
    this.results.addSeconds(group, name, this.engine.name, seconds);
  }

  private addFigure(name: string, value: number): void {
    this.results.addFigure(name, this.engine.name, value);
  }
}
