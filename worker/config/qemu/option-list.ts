import { GIB, KIB, MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";

const TRUE_WORDS = ["on", "yes", "true", "y"];
const FALSE_WORDS = ["off", "no", "false", "n"];
const SIZE_UNITS: Record<string, number> = { b: 1, k: KIB, m: MIB, g: GIB, t: KIB * GIB };

/** Splits at single commas. A doubled comma stands for a comma. */
export function splitOptions(text: string): string[] {
  return (text.match(/(?:[^,]|,,)+/g) ?? []).map((part) => part.replaceAll(",,", ","));
}

/** Splits at the first `separator`. Without one, the second half is undefined. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)];
}

export function parseBoolean(key: string, text: string): boolean {
  if (!TRUE_WORDS.includes(text) && !FALSE_WORDS.includes(text)) {
    throw new UserError(`${key} must be on or off, not '${text}'`);
  }
  return TRUE_WORDS.includes(text);
}

export function parseInteger(key: string, text: string, minimum: number, maximum: number): number {
  const value = /^(-?\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : Number.NaN;
  if (!(value >= minimum && value <= maximum)) {
    throw new UserError(`${key} must be a whole number from ${minimum} to ${maximum}, not '${text}'`);
  }
  return value;
}

export function parseChoice<const Choice extends string>(
  key: string,
  text: string,
  choices: readonly Choice[],
): Choice {
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) {
    throw new UserError(`${key} '${text}' is not supported (supported: ${choices.join(", ")})`);
  }
  return choice;
}

/** Returns bytes. A number without a suffix counts `defaultUnit`s. */
export function parseSize(text: string, defaultUnit: number): number {
  const match = /^(\d+(?:\.\d+)?)(?:(b)|([kmgt])(?:i?b)?)?$/.exec(text.toLowerCase());
  if (!match) {
    throw new UserError(`'${text}' is not a size, such as 512M or 2G`);
  }
  return Number(match[1]) * (SIZE_UNITS[match[2] ?? match[3]] ?? defaultUnit);
}

/** QEMU's `value,key=value,key` syntax. Reading a key consumes it, and `finish` refuses what is left. */
export class OptionList {
  private readonly values = new Map<string, string[]>();

  /** `impliedKey` is the key of a first part that has none. Any other lone key means `key=on`. */
  constructor(text: string, impliedKey?: string) {
    for (const [index, part] of splitOptions(text).entries()) {
      const [key, value] = splitOnce(part, "=");
      if (value === undefined && index === 0 && impliedKey !== undefined) {
        this.values.set(impliedKey, [key]);
      } else {
        this.values.set(key, [...(this.values.get(key) ?? []), value ?? "on"]);
      }
    }
  }

  /** Every value of a key that may be repeated. Of any other, the last one counts. */
  all(key: string): string[] {
    const values = this.values.get(key) ?? [];
    this.values.delete(key);
    return values;
  }

  string(key: string): string | undefined {
    return this.all(key).at(-1);
  }

  required(key: string): string {
    const value = this.string(key);
    if (!value) {
      throw new UserError(`${key}= is missing`);
    }
    return value;
  }

  boolean(key: string): boolean | undefined {
    return this.parsed(key, (text) => parseBoolean(key, text));
  }

  integer(key: string, minimum: number, maximum: number): number | undefined {
    return this.parsed(key, (text) => parseInteger(key, text, minimum, maximum));
  }

  choice<const Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    return this.parsed(key, (text) => parseChoice(key, text, choices));
  }

  parsed<Value>(key: string, parse: (text: string) => Value): Value | undefined {
    const text = this.string(key);
    return text === undefined ? undefined : parse(text);
  }

  finish(): void {
    const [unknown] = this.values.keys();
    if (unknown !== undefined) {
      throw new UserError(`unknown property '${unknown}'`);
    }
  }
}

/** Reads an option list, and refuses any key that `read` did not ask for. */
export function readOptions<Result>(
  text: string,
  impliedKey: string | undefined,
  read: (options: OptionList) => Result,
): Result {
  const options = new OptionList(text, impliedKey);
  const result = read(options);
  options.finish();
  return result;
}
