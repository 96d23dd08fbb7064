/** Runs the built command. With `EMULATOR=qemu-system-x86_64`, the same tests run on QEMU, to check them. */

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";
import { PROJECT_ROOT } from "../../../scripts/support/paths.ts";
import { PATIENCE, QmpClient } from "./qmp-client.ts";

export const PEER = process.env.EMULATOR;
export const COMMAND = PEER ? [PEER] : [process.execPath, join(PROJECT_ROOT, "dist/cli/firmament.js")];

const BASE_FLAGS = "-M q35 -cpu Nehalem -m 512 -nic none -display none -monitor none".split(" ");
const ESCAPE_CODES = /\x1b(?:\[[0-9;?=]*[A-Za-z]|[c78])|[\r\0]/g;
const KEY_NAMES: Record<string, string> = { " ": "spc", "\n": "ret", "/": "slash", "-": "minus" };
/** Firmware polls the keyboard, whose buffer holds only a few keys. */
const KEY_INTERVAL_MS = 150;

export class Emulator {
  readonly process: ChildProcessWithoutNullStreams;
  /** The exit status, once all output has been read. */
  readonly exited: Promise<number | null>;
  output = "";
  errors = "";
  private readonly folder = scratchFolder();
  private monitor?: Promise<QmpClient>;
  private matchedUpTo = 0;
  private closed = false;

  /** The serial port is on stdio unless `flags` say otherwise. The process ends with the test. */
  constructor(flags: string[], command = COMMAND) {
    const serial = flags.includes("-serial") ? [] : ["-serial", "stdio"];
    const qmp = ["-qmp", `unix:${join(this.folder, "qmp")},server=on,wait=off`];
    this.process = spawn(command[0], [...command.slice(1), ...BASE_FLAGS, ...serial, ...qmp, ...flags]);
    this.process.stdout.setEncoding("latin1").on("data", (text: string) => (this.output += text));
    this.process.stderr.setEncoding("utf8").on("data", (text: string) => (this.errors += text));
    // Input that a process did not live to read would otherwise fail the whole run, as an unhandled EPIPE.
    this.process.stdin.on("error", () => {});
    this.exited = once(this.process, "close").then(() => {
      this.closed = true;
      return this.process.exitCode;
    });
    onTestFinished(async () => {
      this.process.kill("SIGKILL");
      await this.exited;
    });
  }

  qmp() {
    this.monitor ??= QmpClient.connect(join(this.folder, "qmp"));
    return this.monitor;
  }

  send(text: string) {
    this.process.stdin.write(text);
  }

  /** Waits for serial output that no earlier call has matched. */
  async waitFor(pattern: RegExp) {
    const deadline = Date.now() + PATIENCE.timeout;
    for (;;) {
      const text = this.output.replace(ESCAPE_CODES, "").slice(this.matchedUpTo);
      const match = pattern.exec(text);
      if (match) {
        this.matchedUpTo += match.index + match[0].length;
        return match;
      }
      if (this.closed || Date.now() > deadline) {
        throw new Error(
          `never saw ${pattern}. Serial ends:\n${text.slice(-1000)}\nStandard error:\n${this.errors}`,
        );
      }
      await sleep(PATIENCE.interval);
    }
  }

  /** Types lower-case text on the PS/2 keyboard. */
  async type(text: string) {
    const qmp = await this.qmp();
    for (const character of text) {
      await qmp.execute("send-key", { keys: [{ type: "qcode", data: KEY_NAMES[character] ?? character }] });
      await sleep(KEY_INTERVAL_MS);
    }
  }

  async screen() {
    const filename = join(this.folder, "screen.ppm");
    await (await this.qmp()).execute("screendump", { filename });
    const image = readFileSync(filename);
    const header = /^P6\s(\d+)\s(\d+)\s255\s/.exec(image.toString("latin1", 0, 32));
    if (!header) throw new Error("the screendump is not a PPM file");
    const [width, height] = [Number(header[1]), Number(header[2])];
    const rgb = image.subarray(header[0].length);
    const pixel = (x: number, y: number) => [...rgb.subarray(3 * (y * width + x)).subarray(0, 3)];
    return { width, height, rgb, pixel };
  }

  async enterUefiShell() {
    await this.waitFor(/any other key to continue/);
    this.send(" ");
    await this.waitFor(/Shell> /);
  }

  /** Runs a command in the UEFI shell and returns what it printed. */
  async uefi(line: string) {
    this.send(`${line}\r`);
    return (await this.waitFor(/\n(.*?)Shell> /s))[1];
  }

  /** Runs a command in Linux's shell and returns what it printed. It must succeed. */
  async sh(line: string) {
    this.send(`echo "<"@; ${line}; echo ">"@$?\n`);
    const [, printed, status] = await this.waitFor(/<@\n(.*?)>@(\d+)\n/s);
    if (status !== "0") throw new Error(`\`${line}\` exited with ${status}:\n${printed}`);
    return printed;
  }
}
