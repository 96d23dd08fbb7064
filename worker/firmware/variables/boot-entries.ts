/** The boot manager's variables (UEFI specification, 3.1). */

import { UserError } from "../../bus/user-error.ts";
import { ByteWriter } from "../byte-writer.ts";
import { attempt } from "./attempt.ts";
import { devicePathText } from "./device-path.ts";
import { FieldReader, wideBytes } from "./fields.ts";
import { GLOBAL_VENDOR, LASTING, type VariableStore } from "./store.ts";

const ENTRY_NAME = /^Boot[0-9A-F]{4}$/;
const ACTIVE = 0x1;
const HIDDEN = 0x8;

export interface LoadOption {
  readonly description: string;
  readonly devicePath: string;
  readonly isActive: boolean;
  readonly isHidden: boolean;
  readonly optionalData: Uint8Array;
}

export interface BootEntry {
  /** As `Boot0001`. */
  readonly name: string;
  readonly isInOrder: boolean;
  /** Whether BootNext names it. */
  readonly isNext: boolean;
  /** An entry that is missing or malformed does not hide the others. */
  readonly option: LoadOption | UserError;
}

function entryName(number: number): string {
  return `Boot${number.toString(16).toUpperCase().padStart(4, "0")}`;
}

function fieldsOf(store: VariableStore, name: string): FieldReader | undefined {
  const variable = store.get({ name, vendor: GLOBAL_VENDOR });
  return variable && new FieldReader(variable.data, `${store.image.name}, ${name}`);
}

function numbersIn(store: VariableStore, name: string): number[] {
  const fields = fieldsOf(store, name);
  if (!fields) return [];
  const numbers: number[] = [];
  while (fields.remaining > 0) numbers.push(fields.u16("the last entry"));
  return numbers;
}

function readLoadOption(store: VariableStore, name: string): LoadOption | UserError {
  const fields = fieldsOf(store, name);
  if (!fields) return new UserError(`${store.image.name} has no ${name}.`);
  return attempt(() => {
    const attributes = fields.u32("Attributes");
    const pathLength = fields.u16("FilePathListLength");
    return {
      description: fields.wideText("Description"),
      devicePath: devicePathText(fields.sized("FilePathListLength", pathLength), fields.where),
      optionalData: fields.rest(),
      isActive: (attributes & ACTIVE) !== 0,
      isHidden: (attributes & HIDDEN) !== 0,
    };
  });
}

/** Those in BootOrder come first, in its order. */
export function bootEntries(store: VariableStore): BootEntry[] {
  const order = new Set(numbersIn(store, "BootOrder").map(entryName));
  const next = numbersIn(store, "BootNext").slice(0, 1).map(entryName);
  const present = store.variables
    .filter(({ name, vendor }) => vendor === GLOBAL_VENDOR && ENTRY_NAME.test(name))
    .map(({ name }) => name);
  return [...new Set([...order, ...present.toSorted(), ...next])].map((name) => ({
    name,
    isInOrder: order.has(name),
    isNext: next.includes(name),
    option: readLoadOption(store, name),
  }));
}

/** Adds an active entry at the end of BootOrder. */
export function withBootEntry(
  store: VariableStore,
  description: string,
  devicePath: Uint8Array,
): VariableStore {
  const numbers = numbersIn(store, "BootOrder");
  let number = 0;
  while (numbers.includes(number) || fieldsOf(store, entryName(number))) number++;
  const option = new ByteWriter().u32(ACTIVE).u16(devicePath.length);
  option.bytes(wideBytes(description)).bytes(devicePath);
  const order = new ByteWriter();
  for (const entry of [...numbers, number]) order.u16(entry);
  const global = { vendor: GLOBAL_VENDOR, attributes: LASTING };
  return store
    .with({ ...global, name: entryName(number), data: option.finish() })
    .with({ ...global, name: "BootOrder", data: order.finish() });
}
