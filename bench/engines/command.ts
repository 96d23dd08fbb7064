/** The engines that are processes with QEMU's flags: Firmament in Node, and QEMU itself. */

import { type ChildProcessByStdio, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Readable, Writable } from "node:stream";
import { outputOf } from "../../scripts/support/programs.ts";
import { OutputMatcher } from "../../src/client/output-matcher.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Engine, Guest, Launch } from "./engine.ts";
import { migrate } from "./qmp.ts";

export const QEMU = "qemu-system-x86_64";

interface Command {
  readonly words: string[];
  /** Where the monitor listens. */
  readonly socket: string;
  saveUri(path: string): string;
  restoreUri(path: string): string;
}

class ProcessGuest implements Guest {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly output = new OutputMatcher();
  private readonly exited: Promise<void>;

  constructor(
    private readonly command: Command,
    flags: string[],
  ) {
    const [program, ...words] = command.words;
    const channels = ["-serial", "stdio", "-qmp", `unix:${command.socket},server=on,wait=off`];
    this.child = spawn(program, [...words, ...flags, "-display", "none", "-monitor", "none", ...channels], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    this.child.stdout.on("data", (bytes: Buffer) => this.output.push(bytes));
    this.child.stdin.on("error", (error) => this.output.end(error));
    const kill = (): boolean => this.child.kill("SIGKILL");
    process.on("exit", kill);
    this.exited = new Promise((resolve) => {
      this.child.on("close", (status, signal) => {
        process.off("exit", kill);
        this.output.end(new UserError(`${program} exited with ${status ?? signal}`));
        resolve();
      });
    });
  }

  async send(text: string): Promise<void> {
    this.child.stdin.write(text);
  }

  waitFor(pattern: string | RegExp): Promise<string> {
    return this.output.waitFor(pattern);
  }

  save(path: string): Promise<void> {
    return migrate(this.command.socket, this.command.saveUri(path));
  }

  async processIds(): Promise<number[]> {
    return this.child.pid === undefined ? [] : [this.child.pid];
  }

  close(): Promise<void> {
    this.child.kill("SIGKILL");
    return this.exited;
  }
}

function commandEngine(name: string, version: string, command: Command): Engine {
  async function launch(flags: string[], snapshot?: string): Promise<Launch> {
    const incoming = snapshot === undefined ? [] : ["-incoming", command.restoreUri(snapshot)];
    const startedAt = performance.now();
    return { guest: new ProcessGuest(command, [...flags, ...incoming]), startedAt };
  }
  return { name, version, launch, launchLocally: launch };
}

/** Builds the command into `scratch`, so that work on the sources can go on during a run. */
export function nodeEngine(scratch: string): Engine {
  const folder = join(scratch, "cli");
  outputOf("npx", ["vite", "build", "--config", "vite.cli.config.ts", "--outDir", folder]);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module" }));
  const uri = (path: string): string => `file:${path}`;
  return commandEngine("node", process.versions.node, {
    words: [process.execPath, join(folder, "firmament.js")],
    socket: join(scratch, "node.qmp"),
    saveUri: uri,
    restoreUri: uri,
  });
}

export function qemuEngine(scratch: string): Engine {
  const version = /version (\S+)/.exec(outputOf(QEMU, ["-version"]))?.[1] ?? "";
  // QEMU has `file:` only since 8.2.
  const quoted = (path: string): string => `'${path.replaceAll("'", "'\\''")}'`;
  return commandEngine("qemu", version, {
    words: [QEMU, "-accel", "tcg"],
    socket: join(scratch, "qemu.qmp"),
    saveUri: (path) => `exec:cat > ${quoted(path)}`,
    restoreUri: (path) => `exec:cat ${quoted(path)}`,
  });
}
