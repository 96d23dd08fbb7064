/**
 * The ICH9's power management registers (data sheet, section 13.8). Only the APM port raises an SMI, and the
 * TCO watchdog reads as zeros.
 */

import { declareState, type StateOf, u32 } from "../../bus/device.ts";
import { mergeLanes } from "../../bus/registers.ts";
import { acpiFields, AcpiPower, type AcpiWiring, isWithin } from "./acpi-power.ts";

export const PM_BLOCK_SIZE = 128;
export const GPE0_BLOCK = { offset: 0x20, size: 16 } as const;
export const APM_COMMAND = { enable: 2, disable: 3 } as const;

const SMI_ENABLE_REGISTER = 0x30;
/** Found set after a reset, `apmControl` tells firmware that there is no SMM for it to set up. */
const SMI_ENABLE = { global: 0x01, apmControl: 0x20 } as const;

const STATE = declareState("ich9-power", 1, {
  ...acpiFields(GPE0_BLOCK.size / 2),
  smiEnable: u32(SMI_ENABLE.apmControl),
});

export class Ich9Power extends AcpiPower<StateOf<typeof STATE>> {
  private isSmiLocked = (): boolean => false;

  constructor(wiring: Omit<AcpiWiring, "commands">) {
    super(STATE, { ...wiring, commands: APM_COMMAND });
  }

  /** `isLocked` says whether SMI_EN's global enable is frozen. */
  connectSmi(raise: () => void, isLocked: () => boolean): void {
    this.raiseSmi = raise;
    this.isSmiLocked = isLocked;
  }

  override reset(): void {
    super.reset();
    if (this.state.hasSmm) this.state.smiEnable = 0;
  }

  protected get apmRaisesSmi(): boolean {
    return (this.state.smiEnable & SMI_ENABLE.apmControl) !== 0;
  }

  protected override readRegister(register: number): number {
    if (register === SMI_ENABLE_REGISTER) return this.state.smiEnable;
    if (!isWithin(register, GPE0_BLOCK.offset, GPE0_BLOCK.size)) return super.readRegister(register);
    const lanes = [0, 1, 2, 3].map((lane) => this.readGeneralEvents(register - GPE0_BLOCK.offset + lane));
    return lanes.reduce((value, byte, lane) => mergeLanes(value, lane, byte, 1), 0);
  }

  protected override writeByte(offset: number, byte: number): void {
    if (isWithin(offset, GPE0_BLOCK.offset, GPE0_BLOCK.size)) {
      this.writeGeneralEvents(offset - GPE0_BLOCK.offset, byte);
    } else if (isWithin(offset, SMI_ENABLE_REGISTER, 4)) {
      this.writeSmiEnable(mergeLanes(this.state.smiEnable, offset, byte, 1));
    } else {
      super.writeByte(offset, byte);
    }
  }

  private writeSmiEnable(value: number): void {
    const frozen = this.isSmiLocked() ? SMI_ENABLE.global : 0;
    this.state.smiEnable = ((value & ~frozen) | (this.state.smiEnable & frozen)) >>> 0;
  }
}
