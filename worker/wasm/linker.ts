import { ModuleBuilder, Workspace } from "./module.ts";
import type { FunctionTable, Routine } from "./routine.ts";

/** An i64 is a signed `bigint` in JavaScript, and an i32 a signed `number`. */
export type Callable<Result = number> = (...values: (number | bigint)[]) => Result;

/** Turns routines into callable functions on one shared memory. */
export class Linker {
  /** The size of all the modules built so far. */
  bytesCompiled = 0;
  private readonly workspace = new Workspace();
  private readonly functions = new WeakMap<Routine, unknown>();
  private readonly tables = new Map<FunctionTable, () => WebAssembly.Table>();

  constructor(private readonly memory: WebAssembly.Memory) {}

  provide(routine: Routine, implementation: (...values: never[]) => unknown): void {
    this.functions.set(routine, implementation);
  }

  /** `implementation` is asked once for each module that uses the table, after the module is written. */
  provideTable(table: FunctionTable, implementation: () => WebAssembly.Table): void {
    this.tables.set(table, implementation);
  }

  /** The routine as a function, in a module of its own unless it is linked already. */
  get<Result = number>(routine: Routine): Callable<Result> {
    if (!this.functions.has(routine)) {
      this.link([routine]);
    }
    return this.functions.get(routine) as Callable<Result>;
  }

  /** Builds one module. Routines that call each other in a cycle must be linked together. */
  link(routines: readonly Routine[]): void {
    const builder = new ModuleBuilder(routines, this.workspace);
    const bytes = builder.build();
    this.bytesCompiled += bytes.length;
    const module = new WebAssembly.Module(bytes);
    const exports = this.instantiate(module, builder.importedRoutines, builder.importedTables);
    routines.forEach((routine, index) => this.functions.set(routine, exports[index]));
  }

  /** Gives the functions of a module that a `ModuleBuilder` wrote, by their positions. */
  instantiate(
    module: WebAssembly.Module,
    importedRoutines: readonly Routine[],
    importedTables: readonly FunctionTable[] = [],
  ): Record<number, unknown> {
    return new WebAssembly.Instance(module, {
      memory: { shared: this.memory },
      routines: numbered(importedRoutines.map((routine) => this.get(routine))),
      tables: numbered(importedTables.map((table) => this.tables.get(table)?.())),
    }).exports;
  }
}

type ModuleImports = WebAssembly.Imports[string];

function numbered(items: readonly unknown[]): ModuleImports {
  return Object.fromEntries(items.entries()) as ModuleImports;
}
