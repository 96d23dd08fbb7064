/** How a command of the human monitor is declared. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { Channel } from "../../worker/config/qemu/channels.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import type { Scanner } from "./scanner.ts";

/** What one monitor's commands work on, and what they remember. */
export interface Context {
  readonly machine: Machine;
  qmp<Result = void>(name: string, parameters?: object): Promise<Result>;
  readonly serveGdb: (channel: Channel) => Promise<void>;
  /** The CPU whose registers and page tables are meant. */
  cpu: number;
  /** The last letter and size that a `/fmt` gave. */
  readonly format: { letter: string; size: number };
}

/** Lines to print. */
export type Output = string[] | void;
export type Parameter<Value> = (scanner: Scanner) => Value;

export interface HumanCommand {
  readonly names: readonly string[];
  /** Its line in `help`. */
  readonly help: string;
  /** Reads the arguments, so that a mistake in them shows before anything is done. */
  prepare(scanner: Scanner): (context: Context) => Output | Promise<Output>;
}

/** `usage` starts with the command's names, joined by `|`. */
export function define<Values extends unknown[]>(
  usage: string,
  purpose: string,
  parameters: { [Index in keyof Values]: Parameter<Values[Index]> },
  run: NoInfer<(context: Context, ...values: Values) => Output | Promise<Output>>,
): HumanCommand {
  const [names] = usage.split(" ");
  return {
    names: names.split("|"),
    help: `${usage} -- ${purpose}`,
    prepare(scanner) {
      const values = parameters.map((parameter) => parameter(scanner)) as Values;
      if (!scanner.atEnd) throw new UserError(`${names}: extraneous characters at the end of line`);
      return (context) => run(context, ...values);
    },
  };
}

export const expression: Parameter<bigint> = (scanner) => scanner.expression();

export function upTo(name: string, maximum: number): Parameter<number> {
  return (scanner) => {
    const value = scanner.expression();
    if (value > maximum) throw new UserError(`the ${name} can be at most 0x${maximum.toString(16)}`);
    return Number(value);
  };
}

/** A word, or anything between double quotes, where a backslash protects a quote or a backslash. */
export const word: Parameter<string> = (scanner) => {
  const text = scanner.take(/"(?:[^"\\]|\\.)*"|[^"\s]\S*/y);
  if (text === undefined) throw new UserError(scanner.atEnd ? "string expected" : "unterminated string");
  return text.startsWith('"') ? text.slice(1, -1).replace(/\\(["\\])/g, "$1") : text;
};

export function optional<Value>(parameter: Parameter<Value>): Parameter<Value | undefined> {
  return (scanner) => (scanner.atEnd ? undefined : parameter(scanner));
}

export function option(letter: string): Parameter<boolean> {
  return (scanner) => scanner.take(new RegExp(`-${letter}(?!\\S)`, "y")) !== undefined;
}
