/**
 * A device declares its guest-visible state once, as named fields whose schemas carry their values after
 * reset. Whatever resets, stores or shows a device works from that declaration.
 *
 *     const STATE = declareState("latch", 1, { value: u8(0xff), locked: flag() });
 *     class Latch extends Device<typeof STATE> { constructor() { super(STATE); } }
 */

import * as z from "zod";
import { PARSED_ONCE } from "./parsed-once.ts";

export interface StateDeclaration<State extends object = object> {
  readonly name: string;
  /** Goes up whenever a field changes its meaning or goes away. */
  readonly version: number;
  /** Parsing an empty object gives the state after reset. */
  readonly schema: z.ZodType<State>;
}

export type StateOf<Declaration extends StateDeclaration> = z.output<Declaration["schema"]>;

/** Every field needs a default: use the helpers below, or any schema with `.default(...)`. */
export function declareState<Shape extends z.ZodRawShape>(
  name: string,
  version: number,
  fields: Shape,
): StateDeclaration<z.output<z.ZodObject<Shape>>> {
  return { name, version, schema: z.object(fields) };
}

/** A device, or something made of devices. */
export interface Resettable {
  reset(): void;
}

let devicesCreated = 0;

export abstract class Device<Declaration extends StateDeclaration = StateDeclaration> {
  /** The object lasts for the device's life, but a reset replaces its arrays and groups. */
  readonly state: StateOf<Declaration>;
  readonly creationOrder = devicesCreated++;

  constructor(readonly declaration: Declaration) {
    this.state = this.initialState();
  }

  /** A system reset. Extend it to bring lines, timers and mappings into step with the new state. */
  reset(): void {
    Object.assign(this.state, this.initialState());
  }

  /** What tells the device from others of its kind in a snapshot, where the order of creation won't do. */
  location(): string | undefined {
    return undefined;
  }

  /** What a snapshot holds. Extend it to fill in the declared fields that are kept elsewhere meanwhile. */
  savedState(): StateOf<Declaration> {
    return this.state;
  }

  /**
   * Called once every device's `state` has come from a snapshot, and more than once. Extend it to bring lines,
   * timers and mappings into step, and to throw if the fields contradict each other.
   */
  restored(): void {}

  private initialState(): StateOf<Declaration> {
    return this.declaration.schema.parse({}, PARSED_ONCE) as StateOf<Declaration>;
  }
}

/** By width and initial value. Hundreds of fields are alike, and making a schema for each slows every start. */
const unsignedSchemas = new Map<string, z.ZodType<number>>();

export function unsigned(bits: number, initial = 0): z.ZodType<number> {
  const key = `${bits} ${initial}`;
  let schema = unsignedSchemas.get(key);
  if (!schema) {
    const largest = Math.min(2 ** bits - 1, Number.MAX_SAFE_INTEGER);
    schema = z.int().min(0).max(largest).default(initial);
    unsignedSchemas.set(key, schema);
  }
  return schema;
}

export const u8 = (initial = 0): z.ZodType<number> => unsigned(8, initial);
export const u16 = (initial = 0): z.ZodType<number> => unsigned(16, initial);
export const u32 = (initial = 0): z.ZodType<number> => unsigned(32, initial);

export function u64(initial = 0n): z.ZodType<bigint> {
  return z.uint64().default(initial);
}

/** Any finite number: a guest address, a count of ticks or a time on the machine's clock. */
export const quantity = (initial = 0): z.ZodType<number> => z.number().default(initial);

/** A time on the machine's clock, or Infinity for never, as at first. */
export const deadline = (): z.ZodType<number> => z.union([z.number(), z.literal(Infinity)]).default(Infinity);

export const flag = (initial = false): z.ZodType<boolean> => z.boolean().default(initial);

/** One of some names, starting as the first. */
export function oneOf<const Name extends string>(initial: Name, ...others: Name[]): z.ZodType<Name> {
  return z.literal([initial, ...others]).default(initial as never);
}

export function bytes(length: number, fill = 0): z.ZodType<Uint8Array> {
  return z
    .custom<Uint8Array>((value) => value instanceof Uint8Array && value.length === length)
    .default(() => new Uint8Array(length).fill(fill));
}

/** Any number of bytes, none at first. */
export function byteString(): z.ZodType<Uint8Array> {
  return z.custom<Uint8Array>((value) => value instanceof Uint8Array).default(() => new Uint8Array());
}

/** A queue of bytes, empty at first. */
export function byteQueue(capacity: number): z.ZodType<number[]> {
  return z
    .array(u8())
    .max(capacity)
    .default(() => []);
}

export function group<Shape extends z.ZodRawShape>(fields: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.object(fields).prefault({} as never);
}

/** A fixed number of like fields. */
export function list<Item>(length: number, item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .array(item)
    .length(length)
    .prefault(() => Array.from({ length }));
}
