import { type Output, type OutputListener, OutputLog } from "./output-log.ts";
import { OutputMatcher, type Pattern } from "./output-matcher.ts";
import type { Unsubscribe } from "./signal.ts";

/** The host's end of COM1. */
export interface Serial extends Output {
  /** Types text, as UTF-8, or bytes. Enter is `"\r"`. */
  write(data: string | Uint8Array): void;
  /**
   * Waits for output since power-on that no earlier call has matched, with escape codes removed. Resolves to
   * the text from the end of the previous match to the end of this one.
   */
  waitFor(pattern: Pattern): Promise<string>;
}

export class SerialPort implements Serial {
  private readonly log = new OutputLog();
  private readonly matcher = new OutputMatcher();

  constructor(private readonly send: (bytes: Uint8Array) => void) {}

  write(data: string | Uint8Array): void {
    this.send(typeof data === "string" ? new TextEncoder().encode(data) : Uint8Array.from(data));
  }

  waitFor(pattern: Pattern): Promise<string> {
    return this.matcher.waitFor(pattern);
  }

  listen(listener: OutputListener): Unsubscribe {
    return this.log.listen(listener);
  }

  receive(bytes: Uint8Array): void {
    this.matcher.push(bytes);
    this.log.append(bytes);
  }

  clear(): void {
    this.matcher.clear();
    this.log.clear();
  }

  end(reason: Error): void {
    this.matcher.end(reason);
  }
}
