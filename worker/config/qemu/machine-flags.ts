/** The board, its CPU, memory and clock, and how it starts and stops. */

import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import {
  BOARD_TYPES,
  type InstructionCountConfig,
  MAXIMUM_COUNT_SHIFT,
  MAXIMUM_CPUS,
  MAXIMUM_MEMORY_MIB,
  MEMORY_RULE,
  MINIMUM_MEMORY_MIB,
} from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import { claimDrive, requireImage } from "./drive-devices.ts";
import { asksForHelp, type Flag } from "./flag.ts";
import { parseMigrationUri } from "./migration-uri.ts";
import {
  OptionList,
  parseBoolean,
  parseChoice,
  parseInteger,
  parseSize,
  readOptions,
  splitOnce,
  splitOptions,
} from "./option-list.ts";
import { setFlash } from "./storage-flags.ts";

const BOARD_NAMES = { q35: /^(q35|pc-q35-\d+\.\d+)$/, pc: /^(pc|pc-i440fx-\d+\.\d+)$/ };
const BOARD_LISTING = `Supported machines are:
pc   Standard PC (i440FX + PIIX, 1996), also named pc-i440fx-VERSION
q35  Standard PC (Q35 + ICH9, 2009), also named pc-q35-VERSION (default)`;
const ABSENT_BOARD_FEATURES = ["usb", "vmport"];
const TOPOLOGY_KEYS = ["cpus", "maxcpus", "sockets", "dies", "clusters", "cores", "threads"];
/** These ask QEMU to refuse flags that it cannot provide, which always happens here. */
const CPU_CHECK_KEYS = ["check", "enforce"];

function checkAccelerators(names: string[]): void {
  if (!names.includes("tcg")) {
    throw new UserError(
      `accelerator '${names.join(":")}' is not supported: the CPU is always emulated (tcg)`,
    );
  }
}

function setSwitch(draft: Draft, key: "smm" | "acpi" | "graphics", text: string): void {
  const given = text === "auto" ? undefined : parseBoolean(key, text);
  draft.config.board = { ...draft.config.board, [key]: given };
}

function setBoardType(draft: Draft, name: string): void {
  const type = BOARD_TYPES.find((candidate) => BOARD_NAMES[candidate].test(name));
  if (asksForHelp(name)) draft.listing = BOARD_LISTING;
  else if (type) draft.config.board = { ...draft.config.board, type };
  else throw new UserError(`machine '${name}' is not supported (supported: ${BOARD_TYPES.join(", ")})`);
}

/** The board decides where drives go, so its type is read before them. */
function prepareMachine(draft: Draft, text: string): void {
  new OptionList(text, "type").parsed("type", (name) => setBoardType(draft, name));
}

function readMachine(draft: Draft, options: OptionList): void {
  options.string("type");
  checkAccelerators((options.string("accel") ?? "tcg").split(":"));
  draft.config.board = { ...draft.config.board, hpet: options.boolean("hpet") ?? draft.config.board?.hpet };
  for (const key of ["smm", "acpi", "graphics"] as const)
    options.parsed(key, (text) => setSwitch(draft, key, text));
  for (const feature of ABSENT_BOARD_FEATURES) {
    options.choice(feature, ["off", "auto"]);
  }
  // Only KVM cares, but recipes for an IOMMU carry it.
  for (const key of ["kernel-irqchip", "kernel_irqchip"]) options.choice(key, ["on", "off", "split"]);
  for (const unit of draft.flash.keys()) {
    options.parsed(`pflash${unit}`, (id) => setFlash(draft, requireImage(claimDrive(draft, id)), unit));
  }
}

function parseMemory(text: string): number {
  const size = readOptions(text, "size", (options) => options.required("size"));
  const mebibytes = Math.ceil(parseSize(size, MIB) / MIB);
  if (mebibytes < MINIMUM_MEMORY_MIB || mebibytes > MAXIMUM_MEMORY_MIB) {
    throw new UserError(MEMORY_RULE);
  }
  return mebibytes;
}

function parseFeature(text: string): [string, boolean] {
  if (/^[+-]/.test(text)) {
    return [text.slice(1), text.startsWith("+")];
  }
  const [name, value] = splitOnce(text, "=");
  return [name, parseBoolean(name, value ?? "on")];
}

function applyCpu(draft: Draft, text: string): void {
  const [model, ...parts] = splitOptions(text);
  if (model === undefined) {
    throw new UserError("the model is missing");
  }
  draft.listsCpus ||= asksForHelp(model);
  const features = parts.map(parseFeature).filter(([name]) => !CPU_CHECK_KEYS.includes(name));
  draft.config.cpu = { ...draft.config.cpu, model, features: Object.fromEntries(features) };
}

/** Only the count matters: the guest sees each CPU as a package of its own. */
function readCpuCount(options: OptionList): number {
  const [cpus, most, ...levels] = TOPOLOGY_KEYS.map((key) => {
    const text = options.string(key);
    if (text !== undefined && !/^[1-9]\d*$/.test(text)) {
      throw new UserError(`${key} must be a whole number from 1 up, not '${text}'`);
    }
    return text === undefined ? undefined : Number(text);
  });
  const count = cpus ?? most ?? levels.reduce<number>((product, level) => product * (level ?? 1), 1);
  if (count > MAXIMUM_CPUS) {
    throw new UserError(`the machine can have 1 to ${MAXIMUM_CPUS} CPUs`);
  }
  if (most !== undefined && most !== count) {
    throw new UserError("CPUs can't be added later, so maxcpus must equal their number");
  }
  return count;
}

function parseRtcBase(text: string): string {
  if (text === "utc" || text === "localtime") {
    return text;
  }
  const time = text.includes("T") ? text : `${text}T00:00:00`;
  // A date that does not exist, such as 30 February, comes back as another one.
  if (new Date(`${time}Z`).toJSON() !== `${time}.000Z`) {
    throw new UserError(`base must be utc, localtime or a time such as 2026-01-31T12:00:00, not '${text}'`);
  }
  return `${time}Z`;
}

function readRtc(draft: Draft, options: OptionList): void {
  const base = options.parsed("base", parseRtcBase) ?? draft.config.rtc?.base;
  const clock = options.choice("clock", ["host", "rt", "vm"]) ?? draft.config.rtc?.clock;
  draft.config.rtc = { base, clock: clock === "vm" ? clock : undefined };
  options.choice("driftfix", ["none"]);
}

function readInstructionCount(options: OptionList): InstructionCountConfig {
  const shift = options.required("shift");
  if (shift === "auto") {
    throw new UserError("shift=auto follows the host's speed, so no run would repeat: give a number");
  }
  options.choice("align", ["off"]);
  return {
    shift: parseInteger("shift", shift, 0, MAXIMUM_COUNT_SHIFT),
    sleep: options.boolean("sleep") ?? true,
  };
}

function readAccelerator(options: OptionList): void {
  checkAccelerators([options.required("accel")]);
  // These tune QEMU's translator and do not change what a guest sees.
  options.choice("thread", ["single", "multi"]);
  options.string("tb-size");
}

export const MACHINE_FLAGS: Flag[] = [
  {
    names: ["machine", "M"],
    argument:
      "q35|pc[,smm=on|off|auto][,acpi=on|off][,graphics=on|off][,hpet=on|off][,pflash0=ID][,pflash1=ID]",
    help: "the board",
    prepare: prepareMachine,
    apply: (draft, text) => readOptions(text, "type", (options) => readMachine(draft, options)),
  },
  {
    names: ["m"],
    argument: "SIZE",
    help: "RAM, in MiB or with a suffix, from 64M to 3G (default 512M)",
    apply: (draft, text) => (draft.config.memoryMiB = parseMemory(text)),
  },
  {
    names: ["cpu"],
    argument: "MODEL[,+FLAG][,-FLAG]",
    help: "max (default), Nehalem, qemu64 or coreduo; -cpu help lists the flags",
    apply: applyCpu,
  },
  {
    names: ["smp"],
    argument: "N",
    help: `the number of CPUs, up to ${MAXIMUM_CPUS}`,
    apply: (draft, text) =>
      (draft.config.cpu = { ...draft.config.cpu, count: readOptions(text, "cpus", readCpuCount) }),
  },
  {
    names: ["accel"],
    argument: "tcg",
    help: "emulate the CPU, as always",
    apply: (_draft, text) => readOptions(text, "accel", readAccelerator),
  },
  {
    names: ["jit"],
    argument: "on|off|eager",
    help: "compile hot code (default), none, or all code",
    apply: (draft, text) =>
      (draft.config.cpu = { ...draft.config.cpu, jit: parseChoice("mode", text, ["on", "off", "eager"]) }),
  },
  {
    names: ["jit-stats"],
    help: "print the CPU's counters to standard error at exit",
    apply: (draft) => (draft.printStatistics = true),
  },
  {
    names: ["rtc"],
    argument: "[base=utc|localtime|DATE][,clock=host|vm]",
    help: "the real-time clock's time at power-on, and whether it runs on during a pause",
    apply: (draft, text) => readOptions(text, undefined, (options) => readRtc(draft, options)),
  },
  {
    names: ["icount"],
    argument: "[shift=]N[,sleep=on|off]",
    help: "count time in instructions of 2^N ns, so that a run can be repeated",
    apply: (draft, text) =>
      (draft.config.instructionCount = readOptions(text, "shift", readInstructionCount)),
  },
  { names: ["no-acpi"], help: "leave out ACPI", apply: (draft) => setSwitch(draft, "acpi", "off") },
  {
    names: ["no-hpet"],
    help: "leave out the HPET",
    apply: (draft) => (draft.config.board = { ...draft.config.board, hpet: false }),
  },
  {
    names: ["name"],
    argument: "NAME",
    help: "the machine's name, for QMP",
    apply: (draft, text) =>
      (draft.config.name = readOptions(text, "guest", (options) => options.required("guest"))),
  },
  {
    names: ["incoming"],
    argument: "file:PATH",
    help: "resume a snapshot that QMP's migrate saved",
    apply: (draft, text) => (draft.incoming = parseMigrationUri(text)),
  },
  { names: ["S"], help: "start paused, until QMP's cont", apply: (draft) => (draft.startPaused = true) },
  {
    names: ["no-reboot"],
    help: "power off instead of rebooting",
    apply: (draft) => (draft.config.onReboot = "shutdown"),
  },
  {
    names: ["no-shutdown"],
    help: "stop instead of exiting when the guest powers off",
    apply: (draft) => (draft.exitOnShutdown = false),
  },
  { names: ["no-user-config"], help: "read no configuration files, as always", apply: () => {} },
];
