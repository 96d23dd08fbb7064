import type { Linker } from "../../wasm/linker.ts";
import { routine } from "../../wasm/routine.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { HandlerEmitter } from "./handler-emitter.ts";
import type { HelperCalls } from "./helper-calls.ts";
import { END_OF_BLOCK, HANDLERS } from "./record.ts";
import type { Traits } from "./traits.ts";

const TABLE_GROWTH = 1024;

export interface Handler {
  readonly slot: number;
  readonly shape: Shape;
  readonly traits: Traits;
  /** How many records have been written for it lately. */
  uses: number;
}

/** Generates the interpreter, one handler for each shape of instruction when it is first met. */
export class Handlers {
  readonly all: Handler[] = [];
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: TABLE_GROWTH });
  private readonly byForm: (Map<number, Handler> | undefined)[] = [];

  constructor(
    private readonly linker: Linker,
    private readonly helpers: HelperCalls,
  ) {
    linker.provideTable(HANDLERS, () => this.table);
  }

  get(shape: Shape): Handler {
    const shapes = (this.byForm[shape.form.id] ??= new Map<number, Handler>());
    const key = shapeKey(shape);
    let handler = shapes.get(key);
    if (!handler) {
      handler = this.generate(shape);
      shapes.set(key, handler);
    }
    return handler;
  }

  private generate(shape: Shape): Handler {
    let traits!: Traits;
    const compiled = this.linker.get(
      routine(`handler:${shape.form.name}`, HANDLERS.signature, (code, record) => {
        traits = new HandlerEmitter(code, shape, record, this.helpers).write();
      }),
    );
    const handler = { slot: END_OF_BLOCK + 1 + this.all.length, shape, traits, uses: 0 };
    if (handler.slot === this.table.length) {
      this.table.grow(TABLE_GROWTH);
    }
    this.table.set(handler.slot, compiled);
    this.all.push(handler);
    return handler;
  }
}
