import { ModuleBuilder, Workspace } from "./module.ts";
import type { FunctionTable, Routine } from "./routine.ts";

/** An i64 is a signed `bigint` in JavaScript, and an i32 a signed `number`. */
export type Callable<Result = number> = (...values: (number | bigint)[]) => Result;

/** What a module imports, in its order. */
export interface ImportNames {
  readonly routines: readonly string[];
  readonly tables: readonly string[];
}

type Imports = Pick<ModuleBuilder, "importedRoutines" | "importedTables">;
type Functions = Record<number, unknown>;

/** Turns routines into callable functions on one shared memory. */
export class Linker {
  /** The size of all the modules built so far. */
  bytesCompiled = 0;
  private readonly workspace = new Workspace();
  private readonly functions = new WeakMap<Routine, unknown>();
  private readonly provided: Routine[] = [];
  private readonly tables = new Map<FunctionTable, () => WebAssembly.Table>();

  constructor(private readonly memory: WebAssembly.Memory) {}

  provide(routine: Routine, implementation: (...values: never[]) => unknown): void {
    this.provided.push(routine);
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
    this.instantiate(new WebAssembly.Module(bytes), builder, routines);
  }

  /**
   * Links a module that was built earlier, and that starts with `routines`. It may import only what has been
   * provided. Gives all its functions, by their positions.
   */
  adopt(module: WebAssembly.Module, names: ImportNames, routines: readonly Routine[]): Functions {
    const importedRoutines = names.routines.map((name) => named(this.provided, name));
    const importedTables = names.tables.map((name) => named([...this.tables.keys()], name));
    return this.instantiate(module, { importedRoutines, importedTables }, routines);
  }

  private instantiate(module: WebAssembly.Module, imports: Imports, routines: readonly Routine[]): Functions {
    const { exports } = new WebAssembly.Instance(module, {
      memory: { shared: this.memory },
      routines: numbered(imports.importedRoutines.map((routine) => this.get(routine))),
      tables: numbered(imports.importedTables.map((table) => this.tables.get(table)?.())),
    });
    routines.forEach((routine, index) => this.functions.set(routine, exports[index]));
    return exports;
  }
}

function named<Item extends { readonly name: string }>(items: readonly Item[], name: string): Item {
  const found = items.filter((item) => item.name === name);
  if (found.length !== 1) throw new ReferenceError(`the host must provide one ${name}, not ${found.length}`);
  return found[0];
}

type ModuleImports = WebAssembly.Imports[string];

function numbered(items: readonly unknown[]): ModuleImports {
  return Object.fromEntries(items.entries()) as ModuleImports;
}
