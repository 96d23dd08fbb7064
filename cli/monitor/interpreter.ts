import { UserError } from "../../worker/bus/user-error.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import type { QmpCommands } from "../qmp/command.ts";
import { describeError } from "../report.ts";
import { type Context, define, type HumanCommand, optional, word } from "./command.ts";
import { CONTROL_COMMANDS } from "./control-commands.ts";
import { DEVICE_TOPICS } from "./info-devices.ts";
import { INTERRUPT_TOPICS } from "./info-interrupts.ts";
import { MACHINE_TOPICS } from "./info-machine.ts";
import { PAGING_TOPICS } from "./info-paging.ts";
import { MEMORY_COMMANDS } from "./memory-commands.ts";
import { NETWORK_COMMANDS, NETWORK_TOPICS } from "./network-commands.ts";
import { Scanner } from "./scanner.ts";

const NAME = /[^\s/]+|\S+/y;

class UnknownCommand extends UserError {}

const TOPICS = [
  ...MACHINE_TOPICS,
  ...DEVICE_TOPICS,
  ...INTERRUPT_TOPICS,
  ...PAGING_TOPICS,
  ...NETWORK_TOPICS,
];

const INFO: HumanCommand = {
  names: ["info"],
  help: "info [topic] -- show a part of the machine, or list the topics",
  prepare(scanner) {
    const topic = scanner.take(NAME);
    return topic === undefined ? () => help("info") : find(TOPICS, topic, "info ").prepare(scanner);
  },
};

const COMMANDS: HumanCommand[] = [
  define(
    "help|? [command]",
    "list the commands, or explain one",
    [optional(word), optional(word)],
    (_context, name, topic) => help(name, topic),
  ),
  INFO,
  ...CONTROL_COMMANDS,
  ...MEMORY_COMMANDS,
  ...NETWORK_COMMANDS,
];

function find(commands: readonly HumanCommand[], name: string, prefix = ""): HumanCommand {
  const found = commands.find(({ names }) => names.includes(name));
  if (!found) throw new UnknownCommand(`unknown command: '${prefix}${name}'`);
  return found;
}

function help(name?: string, topic?: string): string[] {
  const [commands, wanted, prefix] = name === "info" ? [TOPICS, topic, "info "] : [COMMANDS, name, ""];
  const shown = wanted === undefined ? commands : [find(commands, wanted, prefix)];
  return shown.map((command) => prefix + command.help).toSorted();
}

/** The whole commands that start with `line`. */
export function completions(line: string): string[] {
  const all = line.startsWith("info ")
    ? TOPICS.map(({ names }) => `info ${names[0]}`)
    : COMMANDS.map(({ names }) => names[0]);
  return all.filter((command) => command.startsWith(line));
}

export interface MonitorTarget {
  readonly machine: Machine;
  readonly commands: QmpCommands;
  /** Resolves once the machine can be looked at. */
  readonly ready: Promise<void>;
  readonly serveGdb: Context["serveGdb"];
}

/** Runs the lines of one human monitor. */
export class Interpreter {
  private readonly context: Context;

  constructor(
    private readonly target: MonitorTarget,
    cpu = 0,
  ) {
    this.context = {
      machine: target.machine,
      qmp: async <Result>(name: string, parameters = {}) =>
        (await target.commands[name](parameters)) as Result,
      serveGdb: target.serveGdb,
      cpu,
      format: { letter: "x", size: 4 },
    };
  }

  /** Returns what to print, mistakes included. */
  async run(line: string): Promise<string> {
    const lines = await this.execute(line).catch((error: unknown) => [
      error instanceof UnknownCommand ? error.message : `Error: ${describeError(error)}`,
    ]);
    return lines.map((text) => `${text}\r\n`).join("");
  }

  private async execute(line: string): Promise<string[]> {
    const { context } = this;
    const scanner = new Scanner(line, (name) => context.machine.inspect.register(context.cpu, name));
    const name = scanner.take(NAME);
    if (name === undefined) return [];
    const command = find(COMMANDS, name);
    await this.target.ready;
    let action: ReturnType<HumanCommand["prepare"]>;
    try {
      action = command.prepare(scanner);
    } catch (error) {
      if (error instanceof UnknownCommand) throw error;
      return [describeError(error), `Try "help ${name}" for more information`];
    }
    return (await action(context)) ?? [];
  }
}
