/** Snapshots in QEMU's terms: a migration to or from a file. */

import * as z from "zod";
import type { JobOptions } from "../../worker/block/progress.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { parseMigrationUri } from "../../worker/config/qemu/migration-uri.ts";
import { isTicking } from "../../worker/machine/events.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { describeError } from "../report.ts";
import { writeAtomically } from "../snapshot-file.ts";
import { command, type QmpCommands } from "./command.ts";

/** These answer while a snapshot is loading. The others wait for it. */
const IMMEDIATE_COMMANDS = new Set(["query-status", "query-migrate", "quit"]);

export interface MigrationReport {
  status?: "active" | "completed" | "failed" | "cancelled";
  "error-desc"?: string;
  "total-time"?: number;
  ram?: { transferred: number; remaining: number; total: number };
}

export class Migration {
  private report: MigrationReport = {};
  private state: "inmigrate" | "finish-migrate" | "postmigrate" | undefined;
  private cancellation = new AbortController();
  private incoming = Promise.resolve();
  private outgoing = Promise.resolve();

  /** No snapshot may replace one of `filesInUse`. */
  constructor(
    private readonly machine: Machine,
    private readonly filesInUse: readonly string[],
  ) {
    machine.subscribe((event) => {
      if (event.type === "status" && event.status !== "paused") this.state = undefined;
    });
  }

  /** What `query-status` says in place of the machine's own status. */
  get runState(): string | undefined {
    return this.state;
  }

  /** Resolves once the machine can be used, and rejects if its snapshot was refused. */
  get arrived(): Promise<void> {
    return this.incoming;
  }

  receive(load: (options: JobOptions) => Promise<void>): void {
    this.state = "inmigrate";
    this.incoming = this.track(load).finally(() => (this.state = undefined));
  }

  /** Abandons a snapshot that is under way. */
  async stop(): Promise<void> {
    this.cancellation.abort(new UserError("the migration was cancelled"));
    await Promise.allSettled([this.incoming, this.outgoing]);
  }

  /** Adds the commands for migration to `others`. */
  commands(others: QmpCommands): QmpCommands {
    const all: QmpCommands = {
      ...others,
      migrate: command({ uri: z.string(), detach: z.boolean().optional() }, ({ uri }) => this.begin(uri)),
      migrate_cancel: command({}, () => this.stop()),
      "query-migrate": command({}, () => this.report),
    };
    for (const [name, run] of Object.entries(all)) {
      if (!IMMEDIATE_COMMANDS.has(name))
        all[name] = (parameters) => this.incoming.then(() => run(parameters));
    }
    return all;
  }

  private begin(uri: string): void {
    const path = parseMigrationUri(uri);
    if (this.report.status === "active") throw new UserError("There's a migration process in progress");
    this.outgoing = this.send(path);
  }

  private async send(path: string): Promise<void> {
    const { machine } = this;
    const wasRunning = isTicking(machine.status);
    this.state = "finish-migrate";
    try {
      await this.track((options) =>
        writeAtomically(path, this.filesInUse, (sink) => machine.save(sink, options)),
      );
      this.state &&= "postmigrate";
    } catch {
      // `query-migrate` gives the cause, and the guest goes on as if nothing had been asked.
      this.state = undefined;
      if (wasRunning) machine.resume();
    }
  }

  private async track(job: (options: JobOptions) => Promise<void>): Promise<void> {
    const started = performance.now();
    const report: MigrationReport = { status: "active" };
    this.report = report;
    this.cancellation = new AbortController();
    const { signal } = this.cancellation;
    const onProgress = (transferred: number, total: number): void => {
      report.ram = { transferred, remaining: total - transferred, total };
    };
    try {
      await job({ signal, onProgress });
      report.status = "completed";
      report["total-time"] = Math.round(performance.now() - started);
    } catch (error) {
      this.report = signal.aborted
        ? { status: "cancelled" }
        : { status: "failed", "error-desc": describeError(error) };
      throw error;
    }
  }
}
