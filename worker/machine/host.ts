import type { RandomAccessFile } from "../block/file.ts";
import type { ByteSink } from "../bus/byte-sink.ts";

/** What a host, the page's worker or the command line, lends to a machine. */
export interface MachineHost {
  /** Opens a file that the configuration names, or rejects with a `UserError`. The machine closes it. */
  openFile(name: string, options: { readonly writable: boolean }): Promise<RandomAccessFile>;
  /** Output of COM1, COM2 and so on. A port without a sink discards it. */
  readonly serial?: readonly ByteSink[];
  readonly debugConsole?: ByteSink;
  /** Resolves after one turn of the event loop, with no minimum delay: `setImmediate` or a `MessageChannel`. */
  yieldToEventLoop(): Promise<void>;
  /** Milliseconds since 1970, as `Date.now` gives them. */
  wallTime(): number;
}
