import type { Linker } from "../../wasm/linker.ts";
import { type Instruction, type Shape, shapeKey } from "../decode/instruction.ts";
import { handlerRoutine } from "./handler-emitter.ts";
import type { HelperCalls } from "./helper-calls.ts";
import { END_OF_BLOCK, HANDLERS } from "./record.ts";
import type { Traits } from "./traits.ts";
import { addressingOf, Variant } from "./variant.ts";

const TABLE_GROWTH = 1024;
/** A guest could otherwise make a pair of every two shapes. */
const MOST_VARIANTS_FOR_PAIRING = 1 << 15;

export interface Handler {
  readonly shape: Shape;
  readonly traits: Traits;
  readonly compiled: unknown;
  /** By `ADDRESSING`. */
  readonly variants: (Variant | undefined)[];
}

export type HandlerFinder = (shape: Shape) => Handler | undefined;

/** The interpreter: one handler for each shape of instruction, generated when first met unless it is prebuilt. */
export class Handlers {
  /** Of those that were generated. */
  count = 0;
  prebuilt: HandlerFinder | undefined;
  readonly variants: Variant[] = [];
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: TABLE_GROWTH });
  private readonly byForm: (Map<number, Handler> | undefined)[] = [];
  private lastSlot = END_OF_BLOCK;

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
      handler = this.prebuilt?.(shape) ?? this.generate(shape);
      shapes.set(key, handler);
    }
    return handler;
  }

  /** Gives the variant for an instruction by itself, and counts a use of it. */
  use(instruction: Instruction): Variant {
    const handler = this.get(instruction);
    const addressing = addressingOf(instruction);
    let variant = handler.variants[addressing];
    if (!variant) {
      variant = handler.variants[addressing] = new Variant(handler, addressing);
      this.variants.push(variant);
      this.giveSlot(variant);
    }
    variant.uses++;
    return variant;
  }

  /** Gives the variant for two instructions in a row, if they can have one, and counts a use of it. */
  usePair(first: Variant, second: Variant): Variant | undefined {
    if (!canPair(first.handler.traits, second.handler.traits)) {
      return undefined;
    }
    let pair = first.pairs.get(second);
    if (!pair) {
      if (this.variants.length >= MOST_VARIANTS_FOR_PAIRING) {
        return undefined;
      }
      pair = new Variant(first.handler, first.addressing, second);
      first.pairs.set(second, pair);
      this.variants.push(pair);
    }
    pair.uses++;
    return pair;
  }

  /** Few pairs ever need one, and the main loop's jump table is as long as the slots are many. */
  giveSlot(variant: Variant): void {
    if (variant.slot !== 0) {
      return;
    }
    variant.slot = ++this.lastSlot;
    if (variant.slot === this.table.length) {
      this.table.grow(TABLE_GROWTH);
    }
    this.table.set(variant.slot, variant.handler.compiled);
  }

  private generate(shape: Shape): Handler {
    let traits!: Traits;
    const compiled = this.linker.get(handlerRoutine(shape, this.helpers, (written) => (traits = written)));
    this.count++;
    return { shape, traits, compiled, variants: [] };
  }
}

/** A branch gains most from being paired, since it then need not work out the flags from memory. */
function canPair(first: Traits, second: Traits): boolean {
  return first.writesFlags && second.flow === "branch" && !first.interpreted && !second.interpreted;
}
