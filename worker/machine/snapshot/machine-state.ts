/** The clock, the processor and the devices, as JSON. */

import * as z from "zod";
import type { RandomAccessFile } from "../../block/file.ts";
import type { Board } from "../../boards/board.ts";
import { hexOfBytes } from "../../bus/bytes.ts";
import type { StateDeclaration } from "../../bus/device.ts";
import { messageOf } from "../../bus/user-error.ts";
import { parseWith } from "../../config/parse-with.ts";
import { parseJson } from "./description.ts";
import { damaged, tooNew } from "./records.ts";

const partSchema = z.object({ version: z.int(), fields: z.unknown() });

const stateSchema = z.object({
  /** The machine's clock. */
  time: z.number().min(0),
  processors: z.array(partSchema).min(1),
  turn: z.object({ core: z.int().min(0), period: z.number(), paused: z.boolean() }).optional(),
  devices: z.record(z.string(), partSchema),
});

type Part = z.output<typeof partSchema>;
type MachineState = z.output<typeof stateSchema>;

/** Wraps the values that JSON lacks. */
function wrap(_key: string, value: unknown): unknown {
  if (typeof value === "bigint") return { $integer: value.toString() };
  if (value === Infinity) return { $never: true };
  if (!(value instanceof Uint8Array)) return value;
  return { $bytes: hexOfBytes(value) };
}

function unwrap(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if ("$integer" in value) return BigInt(String(value.$integer));
  if ("$never" in value) return Infinity;
  if (!("$bytes" in value)) return value;
  const digits = String(value.$bytes);
  return new Uint8Array(digits.length >> 1).map((_, at) => parseInt(digits.slice(2 * at, 2 * at + 2), 16));
}

export function encodeState({ processor, devices }: Board, time: number): Uint8Array {
  const state: MachineState = {
    time,
    processors: processor.cores.map((core) => ({
      version: processor.declaration.version,
      fields: core.save(),
    })),
    turn: processor.turn,
    devices: {},
  };
  for (const [name, device] of devices) {
    // A field outside its schema must fail now, while the machine still exists, and not at the restore.
    const { version, schema } = device.declaration;
    state.devices[name] = {
      version,
      fields: parseWith(schema, device.savedState(), `${name} can't be saved`),
    };
  }
  return new TextEncoder().encode(JSON.stringify(state, wrap));
}

/** A snapshot's state. Fields and devices that it lacks are as after reset, and unknown ones are ignored. */
export class StoredState {
  readonly time: number;

  constructor(
    private readonly file: RandomAccessFile,
    private readonly json: Uint8Array,
  ) {
    this.time = this.decode().time;
  }

  /**
   * The devices are loaded twice. The first time brings every wire to its level, and the second undoes what
   * those edges did to the devices at their far ends.
   */
  applyTo(board: Board): void {
    const { processor } = board;
    this.loadDevices(board);
    const { processors, turn } = this.loadDevices(board);
    if (processors.length !== processor.cores.length) {
      throw damaged(this.file, `it holds ${processors.length} of ${processor.cores.length} CPUs`);
    }
    for (const [index, core] of processor.cores.entries()) {
      core.restore(this.fieldsOf("the processor", processors[index], processor.declaration));
    }
    if (turn && turn.core < processors.length) processor.turn = turn;
  }

  private decode(): MachineState {
    return this.parse(stateSchema, parseJson(this.file, this.json, unwrap), "its state");
  }

  private loadDevices({ devices }: Board): MachineState {
    const state = this.decode();
    for (const [name, device] of devices) {
      const saved: Part | undefined = state.devices[name];
      if (saved) Object.assign(device.state, this.fieldsOf(name, saved, device.declaration));
    }
    for (const [name, device] of devices) {
      try {
        device.restored();
      } catch (error) {
        throw damaged(this.file, `${name}: ${messageOf(error)}`);
      }
    }
    return state;
  }

  private fieldsOf(name: string, { version, fields }: Part, declaration: StateDeclaration): object {
    if (version > declaration.version) throw tooNew(this.file, `version ${version} of ${name}`);
    return this.parse(declaration.schema, fields, name);
  }

  private parse<Value>(schema: z.ZodType<Value>, input: unknown, subject: string): Value {
    return parseWith(schema, input, `${this.file.name}: the snapshot is damaged: ${subject}`);
  }
}
