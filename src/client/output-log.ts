import { Signal, type Unsubscribe } from "./signal.ts";

const HISTORY_BYTES = 2 ** 20;

export interface OutputListener {
  write(bytes: Uint8Array): void;
  /** The machine was powered on again, and what was written so far is void. */
  clear(): void;
}

/** What a guest has printed. A listener that comes late is first given the most recent megabyte. */
export interface Output {
  listen(listener: OutputListener): Unsubscribe;
}

export class OutputLog implements Output {
  private history: Uint8Array[] = [];
  private historyBytes = 0;
  private readonly events = new Signal<Uint8Array | "clear">();

  listen(listener: OutputListener): Unsubscribe {
    for (const chunk of this.history) {
      listener.write(chunk);
    }
    return this.events.subscribe((event) => (event === "clear" ? listener.clear() : listener.write(event)));
  }

  append(bytes: Uint8Array): void {
    this.history.push(bytes);
    this.historyBytes += bytes.length;
    while (this.historyBytes - this.history[0].length >= HISTORY_BYTES) {
      this.historyBytes -= this.history[0].length;
      this.history.shift();
    }
    this.events.emit(bytes);
  }

  clear(): void {
    this.history = [];
    this.historyBytes = 0;
    this.events.emit("clear");
  }
}
