import { openSync, writeFileSync } from "node:fs";
import { Writable } from "node:stream";
import type { Channel, FileChannel, StdioChannel } from "../../worker/config/qemu/channels.ts";
import { blaming, describeError, report } from "../report.ts";
import type { Link, Receiver } from "./link.ts";
import { openSocket } from "./socket.ts";
import { TerminalKeys } from "./terminal-keys.ts";

/** Ends the run, and tells the user `why`. */
export type Quit = (why: string) => void;

/** `typed` is for a guest's console or a human monitor, which want each key as it is pressed. */
export type InputMode = "typed" | "lines" | "none";

function openStdio(
  { escapes, signals }: StdioChannel,
  link: Link,
  input: InputMode,
  quit: Quit,
  monitor?: Receiver,
): void {
  process.stdout.on("error", (error) => quit(`standard output: ${describeError(error)}`));
  link.connect(process.stdout);
  if (input === "none") {
    return;
  }
  const raw = input === "typed" && process.stdin.isTTY;
  if (raw) {
    // Node puts the terminal back as it was when the process ends.
    process.stdin.setRawMode(true);
  }
  const keys = new TerminalKeys({
    quit: escapes ? () => quit("terminating on Ctrl-A x") : undefined,
    interrupt: raw && signals ? () => quit("terminating on Ctrl-C") : undefined,
    monitor,
    print: (text) => link.print(text),
  });
  void link.readFrom(process.stdin, (bytes) => keys.filter(bytes));
}

/** Writes synchronously, so that a log is complete however the process ends. */
async function openFile({ path, append }: FileChannel, link: Link): Promise<void> {
  const descriptor = await blaming(path, () => openSync(path, append ? "a" : "w"));
  const output = new Writable({
    write(bytes: Uint8Array, _encoding, done): void {
      try {
        writeFileSync(descriptor, bytes);
        done();
      } catch (error) {
        done(new Error(describeError(error)));
      }
    },
  });
  output.on("error", (error) => report(`${path}: ${error.message}; the rest of the output is dropped`));
  link.connect(output);
}

/** Connects `link` to what `channel` names. It stays open until the process ends. Ctrl-A c leads to `monitor`. */
export async function openChannel(
  channel: Channel,
  link: Link,
  input: InputMode,
  quit: Quit,
  monitor?: Receiver,
): Promise<void> {
  switch (channel.type) {
    case "null":
      return;
    case "stdio":
      return openStdio(channel, link, input, quit, monitor);
    case "file":
      return openFile(channel, link);
    case "socket":
      return openSocket(channel, link);
  }
}
