import type { Receiver } from "./link.ts";

const CONTROL_A = 0x01;
const CONTROL_C = 0x03;

const HELP = `
Ctrl-A c       switch between the guest and the monitor
Ctrl-A h       show this help
Ctrl-A x       quit
Ctrl-A Ctrl-A  send Ctrl-A to the guest
`;

export interface TerminalActions {
  /** Ctrl-A x. Without it, Ctrl-A is an ordinary key. */
  quit?: () => void;
  /** Ctrl-C. Without it, the guest gets the key. */
  interrupt?: () => void;
  /** Gets the keys in place of the guest, from one Ctrl-A c to the next. */
  monitor?: Receiver;
  print(text: string): void;
}

/** Takes the emulator's own keys out of what is typed for the guest. */
export class TerminalKeys {
  private escaped = false;
  private focusedMonitor: Receiver | undefined;

  constructor(private readonly actions: TerminalActions) {}

  filter(typed: Uint8Array): Uint8Array {
    return typed.filter((byte) => {
      if (!this.isOrdinary(byte)) return false;
      void this.focusedMonitor?.receive(Uint8Array.of(byte));
      return !this.focusedMonitor;
    });
  }

  private isOrdinary(byte: number): boolean {
    const { quit, interrupt } = this.actions;
    if (this.escaped) {
      this.escaped = false;
      this.runEscape(String.fromCharCode(byte));
      return byte === CONTROL_A;
    }
    if (byte === CONTROL_C && interrupt) {
      interrupt();
      return false;
    }
    this.escaped = byte === CONTROL_A && quit !== undefined;
    return !this.escaped;
  }

  private runEscape(key: string): void {
    if (key === "x") {
      this.actions.quit?.();
    } else if (key === "c" && this.actions.monitor) {
      this.focusedMonitor = this.focusedMonitor ? undefined : this.actions.monitor;
      this.actions.print("\r\n");
      this.focusedMonitor?.connected?.();
    } else if (key === "h" || key === "?") {
      this.actions.print(HELP);
    }
  }
}
