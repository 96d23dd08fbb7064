/** A wire from a device to an interrupt controller. Setting the level that it already has does nothing. */
export interface InterruptLine {
  set(level: boolean): void;
}

export const UNCONNECTED: InterruptLine = { set(): void {} };

/** One rising edge. */
export function pulse(line: InterruptLine): void {
  line.set(true);
  line.set(false);
}

/** A wired OR: the output is high while any input is. */
export class SharedLine {
  private highInputs = 0;

  constructor(private readonly output: InterruptLine) {}

  get level(): boolean {
    return this.highInputs > 0;
  }

  addInput(): InterruptLine {
    let current = false;
    return {
      set: (level: boolean): void => {
        if (level === current) return;
        current = level;
        this.highInputs += level ? 1 : -1;
        if (this.highInputs === Number(level)) this.output.set(level);
      },
    };
  }
}

/** Takes message-signalled interrupts, in the format of Intel SDM volume 3, section 11.11. */
export interface MessageSink {
  deliverMessage(address: number, data: number): void;
}
