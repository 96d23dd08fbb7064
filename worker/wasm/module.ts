import { ByteWriter } from "./byte-writer.ts";
import { Code, type Symbols } from "./code.ts";
import { type FunctionNotes, InstructionStream } from "./instruction-stream.ts";
import { TYPE_CODES } from "./opcodes.ts";
import type { FunctionTable, Routine, Signature } from "./routine.ts";

const PREAMBLE = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const KIND = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const FUNCTION_REFERENCE = 0x70;
const NO_MAXIMUM = 0;
const SHARED_WITH_MAXIMUM = 3;
const MAXIMUM_PAGES = 65536;
const FUNCTION_NAMES = 1;
const UNLIKELY_HINT = [1, 0];

/** Buffers that one module after another is built in. */
export class Workspace {
  readonly stream = new InstructionStream();
  readonly bodies = new ByteWriter();
  readonly output = new ByteWriter();
}

/**
 * Builds routines into one module. It imports `memory.shared`, and each outside routine and table as
 * `routines.N` and `tables.N`. It exports each of its own routines under that routine's position.
 */
export class ModuleBuilder implements Symbols {
  readonly importedRoutines: Routine[] = [];
  readonly importedTables: FunctionTable[] = [];
  private readonly signatures: Signature[] = [];

  constructor(
    private readonly routines: readonly Routine[],
    private readonly workspace = new Workspace(),
  ) {}

  siblingPosition(routine: Routine): number {
    return this.routines.indexOf(routine);
  }

  importIndex(routine: Routine): number {
    return intern(this.importedRoutines, routine);
  }

  tableIndex(table: FunctionTable): number {
    return intern(this.importedTables, table);
  }

  typeIndex(signature: Signature): number {
    return intern(this.signatures, signature);
  }

  /** The bytes last until the workspace is next used. */
  build(): Uint8Array<ArrayBuffer> {
    const { bodies, output } = this.workspace;
    const notes = this.writeBodies();
    for (const routine of [...this.importedRoutines, ...this.routines]) {
      this.typeIndex(routine.signature);
    }
    const section = (id: number, write: () => void): void => {
      output.byte(id);
      output.sized(write);
    };
    output.clear();
    output.bytes(PREAMBLE);
    section(SECTION.type, () => this.writeTypes(output));
    section(SECTION.import, () => this.writeImports(output));
    section(SECTION.function, () => this.writeDeclarations(output));
    section(SECTION.export, () => this.writeExports(output));
    section(SECTION.custom, () => this.writeBranchHints(output, notes));
    section(SECTION.code, () => output.append(bodies.finish()));
    section(SECTION.custom, () => this.writeNames(output));
    return output.finish();
  }

  private writeBodies(): FunctionNotes[] {
    const { bodies } = this.workspace;
    const notes: FunctionNotes[] = [];
    bodies.clear();
    bodies.vector(this.routines, (routine) =>
      bodies.sized(() => notes.push(this.write(routine).encode(bodies))),
    );
    for (const [offset, position] of notes.flatMap(({ siblings }) => [...siblings])) {
      bodies.patch(offset, this.importedRoutines.length + position);
    }
    return notes;
  }

  private write(routine: Routine): Code {
    if (!routine.build) {
      throw new ReferenceError(`the host has not provided ${routine.name}`);
    }
    const code = new Code(routine.signature, this, this.workspace.stream);
    const result = routine.build(code, ...code.parameters);
    if (result) {
      code.return(result);
    }
    code.end(routine.signature);
    return code;
  }

  private writeTypes(output: ByteWriter): void {
    output.vector(this.signatures, ({ parameters, result }) => {
      output.byte(FUNCTION_TYPE);
      output.vector(parameters, (type) => output.byte(TYPE_CODES[type]));
      output.vector(result ? [result] : [], (type) => output.byte(TYPE_CODES[type]));
    });
  }

  private writeImports(output: ByteWriter): void {
    output.unsigned(1 + this.importedRoutines.length + this.importedTables.length);
    output.name("memory");
    output.name("shared");
    output.bytes([KIND.memory, SHARED_WITH_MAXIMUM, 1]);
    output.unsigned(MAXIMUM_PAGES);
    this.importedRoutines.forEach((routine, index) => {
      output.name("routines");
      output.name(String(index));
      output.byte(KIND.function);
      output.unsigned(this.typeIndex(routine.signature));
    });
    this.importedTables.forEach((_, index) => {
      output.name("tables");
      output.name(String(index));
      output.bytes([KIND.table, FUNCTION_REFERENCE, NO_MAXIMUM, 0]);
    });
  }

  private writeDeclarations(output: ByteWriter): void {
    output.vector(this.routines, (routine) => output.unsigned(this.typeIndex(routine.signature)));
  }

  private writeExports(output: ByteWriter): void {
    output.vector(this.routines, (_, index) => {
      output.name(String(index));
      output.byte(KIND.function);
      output.unsigned(this.importedRoutines.length + index);
    });
  }

  /** Engines that do not know this section ignore it. */
  private writeBranchHints(output: ByteWriter, bodies: readonly FunctionNotes[]): void {
    output.name("metadata.code.branch_hint");
    output.vector(bodies, (body, index) => {
      output.unsigned(this.importedRoutines.length + index);
      output.vector(body.unlikelyBranches, (offset) => {
        output.unsigned(offset);
        output.bytes(UNLIKELY_HINT);
      });
    });
  }

  private writeNames(output: ByteWriter): void {
    output.name("name");
    output.byte(FUNCTION_NAMES);
    output.sized(() =>
      output.vector(this.routines, (routine, index) => {
        output.unsigned(this.importedRoutines.length + index);
        output.name(routine.name);
      }),
    );
  }
}

function intern<Item>(items: Item[], item: Item): number {
  const index = items.indexOf(item);
  return index >= 0 ? index : items.push(item) - 1;
}
