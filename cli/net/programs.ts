/** The far end of `guestfwd=…-cmd:COMMAND`: a process for each connection. */

import { type ChildProcess, spawn } from "node:child_process";
import { PROGRAM_HOST } from "../../worker/config/qemu/user-network.ts";
import type { Outside, Stream, StreamEvents } from "../../worker/net/outside.ts";

class ProgramStream implements Stream {
  private readonly child: ChildProcess;

  constructor(
    command: string,
    private events: StreamEvents | undefined,
  ) {
    this.child = spawn(command, { shell: true, stdio: ["pipe", "pipe", "inherit"] })
      .on("spawn", () => this.events?.connected())
      .on("error", () => {
        this.events?.failed();
        this.abort();
      });
    // A program may answer without reading all that it was sent.
    this.child.stdin?.on("error", () => this.events?.drained()).on("drain", () => this.events?.drained());
    this.child.stdout?.on("data", (bytes) => this.events?.data(bytes)).on("end", () => this.events?.ended());
  }

  write(bytes: Uint8Array): boolean {
    return this.child.stdin?.writable ? this.child.stdin.write(bytes) : true;
  }

  end(): void {
    this.child.stdin?.end();
  }

  abort(): void {
    this.events = undefined;
    this.child.stdin?.destroy();
    this.child.stdout?.destroy();
    this.child.kill();
  }

  pause(): void {
    this.child.stdout?.pause();
  }

  resume(): void {
    this.child.stdout?.resume();
  }
}

export function withPrograms(outside: Required<Outside>, commands: readonly string[]): Required<Outside> {
  return {
    ...outside,
    connect(to, events) {
      const command = to.host === PROGRAM_HOST ? commands.at(to.port - 1) : undefined;
      return command === undefined ? outside.connect(to, events) : new ProgramStream(command, events);
    },
  };
}
