/** The few globals beyond ECMAScript that every host has. The machine may use no others. */

declare namespace WebAssembly {
  type Imports = Record<string, Record<string, unknown>>;

  class Memory {
    constructor(descriptor: { initial: number; maximum: number; shared: boolean });
    readonly buffer: ArrayBuffer;
  }

  class Table {
    constructor(descriptor: { element: "anyfunc"; initial: number; maximum?: number });
    readonly length: number;
    grow(slots: number): number;
    set(slot: number, entry: unknown): void;
  }

  class Module {
    constructor(bytes: Uint8Array);
  }

  class Instance {
    constructor(module: Module, imports?: Imports);
    readonly exports: Record<string, unknown>;
  }
}

declare class TextEncoder {
  encode(text: string): Uint8Array<ArrayBuffer>;
}

declare class TextDecoder {
  constructor(encoding?: string, options?: { fatal?: boolean });
  decode(bytes?: Uint8Array, options?: { stream?: boolean }): string;
}

declare const performance: { now(): number };
declare const crypto: { getRandomValues<T extends ArrayBufferView>(array: T): T; randomUUID(): string };
declare function setTimeout(callback: () => void, milliseconds: number): unknown;
declare function clearTimeout(timeout: unknown): void;
declare function atob(base64: string): string;
declare function btoa(binary: string): string;

declare class ReadableStream<Chunk> {
  constructor(
    source: { pull(controller: { enqueue(chunk: Chunk): void; close(): void }): Promise<void> },
    strategy?: { highWaterMark: number },
  );
  getReader(): {
    read(): Promise<{ done: true } | { done: false; value: Chunk }>;
    cancel(): Promise<void>;
  };
}

declare class WritableStream<Chunk> {
  constructor(sink: { write(chunk: Chunk): Promise<void> });
}
