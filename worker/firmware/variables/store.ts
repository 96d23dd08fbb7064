import { UserError } from "../../bus/user-error.ts";
import type { NamedBytes } from "../description.ts";
import { attempt } from "./attempt.ts";
import {
  ERASED,
  encodeRecord,
  readRecords,
  STATE,
  STATE_OFFSET,
  type Variable,
  type VariableId,
  type VariableRecord,
} from "./records.ts";
import { findVolume, locateStore, type StoreLayout } from "./volume.ts";

export const GLOBAL_VENDOR = "8be4df61-93ca-11d2-aa0d-00e098032b8c";

/** UEFI specification, 8.2. */
export const ATTRIBUTE = {
  nonVolatile: 0x01,
  bootService: 0x02,
  runtime: 0x04,
  hardwareError: 0x08,
  countAuthenticated: 0x10,
  timeAuthenticated: 0x20,
} as const;

export const LASTING = ATTRIBUTE.nonVolatile | ATTRIBUTE.bootService | ATTRIBUTE.runtime;

export function keyOf({ name, vendor }: VariableId): string {
  return `${name}-${vendor}`;
}

/** A record in transition is being replaced, and counts only until its successor is complete. */
function currentVariables(records: readonly VariableRecord[]): Map<string, Variable> {
  const variables = new Map<string, Variable>();
  const settled = new Set<string>();
  for (const { state, variable } of records) {
    if (!variable || settled.has(keyOf(variable))) continue;
    variables.set(keyOf(variable), variable);
    if (state === STATE.added) settled.add(keyOf(variable));
  }
  return variables;
}

/** The UEFI variables in a flash image. A change makes a new store, and leaves the old image as it is. */
export class VariableStore {
  private readonly layout: StoreLayout;
  private readonly records: readonly VariableRecord[];
  private readonly end: number;
  private readonly current: ReadonlyMap<string, Variable>;

  /** A malformed image is a `UserError` that names it and the field. */
  constructor(readonly image: NamedBytes) {
    this.layout = locateStore(image);
    const { records, end } = readRecords(image, this.layout);
    this.records = records;
    this.end = end;
    this.current = currentVariables(records);
  }

  get isAuthenticated(): boolean {
    return this.layout.isAuthenticated;
  }

  get variables(): Variable[] {
    return [...this.current.values()];
  }

  get capacity(): number {
    return this.layout.records.end - this.layout.records.start;
  }

  /** Includes dead records, until they are reclaimed. */
  get usedBytes(): number {
    return this.end - this.layout.records.start;
  }

  get deadRecords(): number {
    return this.records.length - this.current.size;
  }

  /** The part of the image that is a VARS file. */
  get varsFile(): Uint8Array {
    return this.image.bytes.subarray(this.layout.volume.start, this.layout.volume.end);
  }

  get(id: VariableId): Variable | undefined {
    return this.current.get(keyOf(id));
  }

  /** Adds or replaces a variable as the firmware would: at the end, and if that is full, by reclaiming. */
  with(variable: Variable): VariableStore {
    const record = encodeRecord(variable, this.isAuthenticated);
    const free = this.image.bytes.subarray(this.end, this.layout.records.end);
    const fits = record.length <= free.length && free.every((byte) => byte === ERASED);
    const bytes = fits ? this.appending(variable, record) : this.reclaiming(variable, record);
    return new VariableStore({ name: this.image.name, bytes });
  }

  private appending(id: VariableId, record: Uint8Array): Uint8Array {
    const bytes = new Uint8Array(this.image.bytes);
    for (const { offset, variable } of this.records) {
      if (variable && keyOf(variable) === keyOf(id)) bytes[offset + STATE_OFFSET] = STATE.deleted;
    }
    bytes.set(record, this.end);
    return bytes;
  }

  private reclaiming(id: VariableId, record: Uint8Array): Uint8Array {
    const others = this.variables.filter((variable) => keyOf(variable) !== keyOf(id));
    const kept = others.map((variable) => encodeRecord(variable, this.isAuthenticated));
    const room = kept.reduce((left, { length }) => left - length, this.capacity);
    if (record.length > room) {
      throw new UserError(
        `${this.image.name} is full: ${id.name} needs ${record.length} bytes, and ${room} are free.`,
      );
    }
    const { start, end } = this.layout.records;
    const bytes = new Uint8Array(this.image.bytes).fill(ERASED, start, end);
    let offset = start;
    for (const next of [...kept, record]) {
      bytes.set(next, offset);
      offset += next.length;
    }
    return bytes;
  }
}

/** What is wrong with an image's store. One without a store, such as other firmware's, has no fault. */
export function faultInStore(image: NamedBytes): string | undefined {
  if (findVolume(image.bytes) === undefined) return undefined;
  const store = attempt(() => new VariableStore(image));
  return store instanceof UserError ? store.message : undefined;
}
