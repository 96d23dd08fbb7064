/** Serial ports, the debug console and monitors. */

import { UserError } from "../../bus/user-error.ts";
import { MAXIMUM_SERIAL_PORTS } from "../vm-config.ts";
import {
  type Channel,
  DEFAULT_GDB_DEVICE,
  expandGdbDevice,
  hasMonitorBehind,
  NULL_CHANNEL,
  parseChannel,
  readChardev,
} from "./channels.ts";
import type { Draft } from "./draft.ts";
import type { Flag } from "./flag.ts";
import { type OptionList, parseChoice, readOptions } from "./option-list.ts";

/** The channel that `text` names, for one device alone. */
export function connect(draft: Draft, text: string): Channel {
  const channel = parseChannel(text, draft.chardevs);
  if (channel.type === "stdio" && draft.usesStdio) {
    throw new UserError("stdio is already in use");
  }
  if (channel.type !== "null" && draft.channels.includes(channel)) {
    throw new UserError(`${text} is already in use`);
  }
  return channel;
}

export function setDebugConsole(draft: Draft, channel: Channel): void {
  if (draft.debugConsole) {
    throw new UserError("the machine has one debug console");
  }
  draft.debugConsole = channel;
}

function applySerial(draft: Draft, text: string): void {
  if (text === "none") {
    draft.defaultSerial = "absent";
  } else if (draft.serial.push(connect(draft, text)) > MAXIMUM_SERIAL_PORTS) {
    throw new UserError(`the machine has at most ${MAXIMUM_SERIAL_PORTS} serial ports`);
  }
}

function defineChardev(draft: Draft, options: OptionList): void {
  const id = options.required("id");
  if (draft.chardevs.has(id)) {
    throw new UserError(`id '${id}' is given twice`);
  }
  draft.chardevs.set(id, readChardev(options));
}

function readMonitor(draft: Draft, options: OptionList): void {
  const mode = options.choice("mode", ["control", "readline"]);
  const name = `chardev:${options.required("chardev")}`;
  const channel = parseChannel(name, draft.chardevs);
  if (mode === "control") {
    draft.monitors.push(connect(draft, name));
  } else if (!(hasMonitorBehind(channel) && draft.serial.includes(channel))) {
    draft.humanMonitors.push(connect(draft, name));
  }
}

function setDefaultSerial(draft: Draft, where: "console" | "null"): void {
  if (draft.defaultSerial !== "absent") {
    draft.defaultSerial = where;
  }
}

export const CONSOLE_FLAGS: Flag[] = [
  {
    names: ["nographic"],
    help: "the serial console in this terminal (default); Ctrl-A c is the monitor, Ctrl-A x quits",
    apply(draft) {
      setDefaultSerial(draft, "console");
      draft.config.board = { ...draft.config.board, graphics: false };
    },
  },
  {
    names: ["display"],
    argument: "none",
    help: "no console unless -serial or -nographic asks for one",
    stage: "backends",
    apply(draft, text) {
      parseChoice("display", text, ["none"]);
      setDefaultSerial(draft, "null");
    },
  },
  { names: ["serial"], argument: "CHANNEL|none", help: "the next serial port", apply: applySerial },
  {
    names: ["debugcon"],
    argument: "CHANNEL",
    help: "the debug console, at port 0xe9 unless -global moves it",
    apply: (draft, text) => setDebugConsole(draft, connect(draft, text)),
  },
  {
    names: ["qmp"],
    argument: "CHANNEL",
    help: "a QMP monitor",
    apply: (draft, text) => draft.monitors.push(connect(draft, text)),
  },
  {
    names: ["chardev"],
    argument: "null|stdio|file|socket,id=ID[,PROPERTY=VALUE]...",
    help: "a channel to use as chardev:ID",
    stage: "backends",
    apply: (draft, text) => readOptions(text, "backend", (options) => defineChardev(draft, options)),
  },
  {
    names: ["mon"],
    argument: "chardev=ID[,mode=control]",
    help: "a human monitor on a -chardev, or with mode=control a QMP monitor",
    stage: "monitors",
    apply: (draft, text) => readOptions(text, "chardev", (options) => readMonitor(draft, options)),
  },
  {
    names: ["monitor"],
    argument: "CHANNEL|none",
    help: "a human monitor",
    apply(draft, text) {
      if (text !== "none") draft.humanMonitors.push(connect(draft, text));
    },
  },
  {
    names: ["gdb"],
    argument: "CHANNEL",
    help: "where GDB connects, such as tcp::1234",
    apply: (draft, text) => (draft.gdb = connect(draft, expandGdbDevice(text))),
  },
  {
    names: ["s"],
    help: `short for -gdb ${DEFAULT_GDB_DEVICE}`,
    apply: (draft) => (draft.gdb = connect(draft, expandGdbDevice(DEFAULT_GDB_DEVICE))),
  },
  {
    names: ["qtest"],
    argument: "CHANNEL",
    help: "take qtest's commands, which read and write ports and memory",
    apply: (draft, text) => (draft.qtest = connect(draft, text)),
  },
  {
    names: ["qtest-log"],
    argument: "FILE|none",
    help: "where qtest's commands and replies are logged (default standard error)",
    apply: (draft, path) =>
      (draft.qtestLog = path === "none" ? NULL_CHANNEL : { type: "file", path, append: false }),
  },
  {
    names: ["parallel"],
    argument: "none",
    help: "no parallel port, as always",
    apply: (_draft, text) => parseChoice("port", text, ["none"]),
  },
];
