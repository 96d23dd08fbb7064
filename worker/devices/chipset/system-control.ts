import { Device, declareState, flag, type StateOf, u8 } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { PortDevice } from "../../bus/registers.ts";

const PORT92 = { reset: 0x01, a20: 0x02 } as const;
const RST_CNT = { reset: 0x04, stored: 0x0a } as const;

const STATE = declareState("system-control", 1, {
  resetControl: u8(),
  coprocessorError: flag(),
  /** Kept in the memory map. */
  a20: flag(true),
});

/** The south bridge's ports for the processor's own pins (ICH9 data sheet, section 13.7). */
export class SystemControl extends Device<typeof STATE> {
  /** Port 0x92. The A20 gate follows whichever of this and the keyboard controller was written last. */
  readonly fastA20AndReset: PortDevice = {
    byteWide: true,
    read: () => (this.map.a20 ? PORT92.a20 : 0),
    write: (_offset, value) => {
      this.map.setA20((value & PORT92.a20) !== 0);
      if (value & PORT92.reset) this.requestReset();
    },
  };

  /** Port 0xCF9. */
  readonly resetControl: PortDevice = {
    read: () => this.state.resetControl,
    write: (_offset, value) => {
      this.state.resetControl = value & RST_CNT.stored;
      if (value & RST_CNT.reset) this.requestReset();
    },
  };

  /** Port 0xF0. */
  readonly coprocessorError: PortDevice = {
    byteWide: true,
    read: () => 0xff,
    write: () => this.setCoprocessorError(false),
  };

  constructor(
    private readonly map: MemoryMap,
    private readonly irq13: InterruptLine,
    private readonly requestReset: () => void,
  ) {
    super(STATE);
  }

  /** FERR#. */
  floatingPointError(): void {
    this.setCoprocessorError(true);
  }

  override reset(): void {
    super.reset();
    this.restored();
  }

  override savedState(): StateOf<typeof STATE> {
    return { ...this.state, a20: this.map.a20 };
  }

  override restored(): void {
    this.map.setA20(this.state.a20);
    this.irq13.set(this.state.coprocessorError);
  }

  private setCoprocessorError(level: boolean): void {
    this.state.coprocessorError = level;
    this.irq13.set(level);
  }
}
