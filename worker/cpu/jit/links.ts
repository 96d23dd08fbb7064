/**
 * Lets a region go straight to another. Each module has a small table with one slot for each place that its
 * regions jump to or call. A slot holds the region that starts there, or the dispatcher while there is none.
 * The host then predicts each such jump by itself, which it cannot do for the dispatcher's one jump.
 */

import type { Linker } from "../../wasm/linker.ts";
import type { FunctionTable } from "../../wasm/routine.ts";
import { REGIONS } from "../code/block-layout.ts";
import { dispatcherFor } from "../code/dispatch.ts";
import { MODE_MASK } from "../mode.ts";

export const LINKS: FunctionTable = { name: "links", signature: REGIONS.signature };

/** No code is at this host address, so its slot always holds the dispatcher. */
export const ANYWHERE = 0;

const MODES = MODE_MASK + 1;

function keyOf(host: number, mode: number): number {
  return host * MODES + mode;
}

/** The slots of one module. */
export class ModuleLinks {
  readonly slots = new Map<number, number>();
  table: WebAssembly.Table | undefined = undefined;
  /** How many of the module's regions are in use. */
  users = 0;

  slotFor(host: number, mode: number): number {
    const key = keyOf(host, mode);
    const slot = this.slots.get(key) ?? this.slots.size;
    this.slots.set(key, slot);
    return slot;
  }
}

/** Keeps every module's slots current. */
export class Links {
  private readonly targets = new Map<number, unknown>();
  private readonly modules = new Map<number, Set<ModuleLinks>>();

  constructor(private readonly linker: Linker) {}

  /** Makes the table of a module that has been written. */
  open(module: ModuleLinks): WebAssembly.Table {
    const table = new WebAssembly.Table({ element: "anyfunc", initial: module.slots.size });
    module.table = table;
    for (const [key, slot] of module.slots) {
      table.set(slot, this.targets.get(key) ?? this.dispatcher(key));
      this.modules.set(key, (this.modules.get(key) ?? new Set()).add(module));
    }
    return table;
  }

  /** Lets go of a module once its last region is gone, so that its code can be collected. */
  release(module: ModuleLinks): void {
    if (--module.users > 0) {
      return;
    }
    for (const key of module.slots.keys()) {
      const modules = this.modules.get(key);
      if (modules?.delete(module) && modules.size === 0) {
        this.modules.delete(key);
      }
    }
  }

  /** Sets or, with no `region`, clears what starts at a host address. */
  point(host: number, mode: number, region?: unknown): void {
    const key = keyOf(host, mode);
    if (region) {
      this.targets.set(key, region);
    } else {
      this.targets.delete(key);
    }
    for (const module of this.modules.get(key) ?? []) {
      module.table?.set(module.slotFor(host, mode), region ?? this.dispatcher(key));
    }
  }

  private dispatcher(key: number): unknown {
    return this.linker.get(dispatcherFor(key % MODES));
  }
}
