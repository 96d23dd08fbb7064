/** The commands that act on the machine. Most are a short way to say a QMP command. */

import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../worker/bus/user-error.ts";
import { DEFAULT_GDB_DEVICE, expandGdbDevice, parseChannel } from "../../worker/config/qemu/channels.ts";
import type { MigrationReport } from "../qmp/migration.ts";
import {
  type Context,
  define,
  expression,
  type HumanCommand,
  option,
  optional,
  upTo,
  word,
} from "./command.ts";

const MIGRATION_POLL_MILLISECONDS = 20;
const size = upTo("size", Number.MAX_SAFE_INTEGER);

function plain(names: string, purpose: string, qmpName = names.split("|")[0]): HumanCommand {
  return define(names, purpose, [], (context) => context.qmp(qmpName));
}

function keyValue(name: string): object {
  if (/^0x[\da-f]+$/i.test(name)) return { type: "number", data: Number(name) };
  return { type: "qcode", data: name === "<" ? "less" : name };
}

async function migrate(context: Context, detach: boolean, uri: string): Promise<void> {
  await context.qmp("migrate", { uri });
  if (detach) return;
  for (;;) {
    const report = await context.qmp<MigrationReport>("query-migrate");
    if (report.status === "failed") throw new UserError(report["error-desc"]);
    if (report.status !== "active") return;
    await sleep(MIGRATION_POLL_MILLISECONDS);
  }
}

async function serveGdb(context: Context, device = DEFAULT_GDB_DEVICE): Promise<string[]> {
  const channel = parseChannel(expandGdbDevice(device), new Map());
  if (channel.type !== "socket" && channel.type !== "null") throw new UserError("GDB needs a socket here");
  await context.serveGdb(channel);
  return [
    channel.type === "null" ? "Disabled gdbserver" : `Waiting for gdb connection on device '${device}'`,
  ];
}

export const CONTROL_COMMANDS: HumanCommand[] = [
  plain("stop|s", "pause the machine"),
  plain("cont|c", "let the machine run"),
  plain("system_reset", "press the reset button"),
  plain("system_powerdown", "press the power button"),
  plain("system_wakeup", "wake a guest that is suspended to RAM"),
  plain("nmi", "press the NMI button", "inject-nmi"),
  plain("quit|q", "end the run"),
  define("cpu index", "choose the CPU that other commands mean", [expression], (context, index) => {
    if (index >= context.machine.inspect.cpuCount) return ["invalid CPU index"];
    context.cpu = Number(index);
  }),
  define(
    "sendkey keys [hold_ms]",
    "press keys together, such as ctrl-alt-delete",
    [word, optional(upTo("hold time", Number.MAX_SAFE_INTEGER))],
    (context, keys, hold) =>
      context.qmp("send-key", { keys: keys.split("-").map(keyValue), "hold-time": hold }),
  ),
  define(
    "screendump filename [-f ppm|png]",
    "save the screen to a file",
    [word, (scanner) => (option("f")(scanner) ? word(scanner) : undefined)],
    (context, filename, format) => context.qmp("screendump", { filename, format }),
  ),
  define(
    "pmemsave addr size file",
    "save physical memory to a file",
    [upTo("address", Number.MAX_SAFE_INTEGER), size, word],
    (context, val, length, filename) => context.qmp("pmemsave", { val, size: length, filename }),
  ),
  define(
    "memsave addr size file",
    "as pmemsave, for virtual memory",
    [expression, size, word],
    (context, val, length, filename) =>
      context.qmp("memsave", { val, size: length, filename, "cpu-index": context.cpu }),
  ),
  define(
    "eject [-f] device",
    "take a disc out, with -f even from a locked tray",
    [option("f"), word],
    (context, force, device) => context.qmp("eject", { device, force }),
  ),
  define(
    "change [-f] device filename [format]",
    "put another disc in",
    [option("f"), word, word, optional(word)],
    (context, force, device, filename, format) =>
      context.qmp("blockdev-change-medium", { device, filename, format, force }),
  ),
  define("migrate [-d] file:PATH", "save a snapshot, with -d without waiting", [option("d"), word], migrate),
  define(
    "gdbserver [device|none]",
    `listen for GDB, by default on ${DEFAULT_GDB_DEVICE}`,
    [optional(word)],
    (context, device) => serveGdb(context, device),
  ),
  plain("migrate_cancel", "abandon the snapshot that is being saved"),
];
