import type { Linker } from "../../wasm/linker.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { HandlerEmitter } from "./handler-emitter.ts";
import type { HelperCalls } from "./helper-calls.ts";
import { END_OF_BLOCK, HANDLERS } from "./record.ts";
import type { Traits } from "./traits.ts";

const TABLE_GROWTH = 1024;
const HANDLERS_PER_MODULE = 128;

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
  private readonly scattered: Handler[] = [];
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

  /**
   * Rebuilds the handlers that are still in modules of their own as one. Each module's code starts a new
   * page, so that scattered handlers fight over the same few lines of the host's instruction cache.
   */
  private gather(): void {
    const handlers = this.scattered.splice(0);
    const routines = handlers.map(({ shape }) => this.routineFor(shape, () => {}));
    this.linker.link(routines);
    handlers.forEach(({ slot }, position) => this.table.set(slot, this.linker.get(routines[position])));
  }

  private routineFor(shape: Shape, report: (traits: Traits) => void): Routine {
    return routine(`handler:${shape.form.name}`, HANDLERS.signature, (code, record) => {
      report(new HandlerEmitter(code, shape, record, this.helpers).write());
    });
  }

  private generate(shape: Shape): Handler {
    let traits!: Traits;
    const compiled = this.linker.get(this.routineFor(shape, (found) => (traits = found)));
    const slot = END_OF_BLOCK + 1 + this.all.length;
    const handler = { slot, shape, traits, uses: 0 };
    if (slot === this.table.length) {
      this.table.grow(TABLE_GROWTH);
    }
    this.table.set(slot, compiled);
    this.all.push(handler);
    this.scattered.push(handler);
    if (this.scattered.length === HANDLERS_PER_MODULE) {
      this.gather();
    }
    return handler;
  }
}
