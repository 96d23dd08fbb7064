/** A wire from a device to an interrupt controller. Setting the level that it already has does nothing. */
export interface InterruptLine {
  set(level: boolean): void;
}

/** The line of a source that would tick for ever, and can rest while its edges change nothing. */
export interface TickLine extends InterruptLine {
  /** Calls back once, as soon as an edge would have an effect: at once, or later. Replaces a waiting call. */
  whenHeard(callback: () => void): void;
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

/** A source that the guest can steer to one of several lines, or to none. */
export class SteeredLine {
  private readonly inputs = new Map<number, InterruptLine>();
  private target: InterruptLine | undefined;

  /** `connect` gives a new input to the numbered line. */
  constructor(private readonly connect: (interrupt: number) => InterruptLine) {}

  set(interrupt: number | undefined, level: boolean): void {
    const target = interrupt === undefined ? undefined : this.input(interrupt);
    if (target !== this.target) this.target?.set(false);
    this.target = target;
    target?.set(level);
  }

  private input(interrupt: number): InterruptLine {
    const input = this.inputs.get(interrupt) ?? this.connect(interrupt);
    this.inputs.set(interrupt, input);
    return input;
  }
}

/** Takes message-signalled interrupts, in the format of Intel SDM volume 3, section 11.11. */
export interface MessageSink {
  deliverMessage(address: number, data: number): void;
}
