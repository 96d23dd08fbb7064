/** A transceiver's management registers (IEEE 802.3, clause 22). Its cable is always plugged in. */

import { Device, declareState, list, u16 } from "../../bus/device.ts";

export const MII = {
  control: 0,
  status: 1,
  idHigh: 2,
  idLow: 3,
  advertisement: 4,
  partnerAbility: 5,
  expansion: 6,
} as const;
export const MII_CONTROL = { restartNegotiation: 0x0200, loopback: 0x4000, reset: 0x8000 } as const;
const REGISTER_COUNT = 32;

export interface MiiRegister {
  readonly initial: number;
  readonly writable?: number;
}

/** By register number. */
export type MiiRegisters = Readonly<Partial<Record<number, MiiRegister>>>;

/** 10 and 100 Mbit/s at either duplex, having negotiated the best with a partner that can do the same. */
const FAST_ETHERNET: MiiRegisters = {
  [MII.control]: { initial: 0x3100, writable: 0x7dc0 },
  [MII.status]: { initial: 0x782d },
  [MII.advertisement]: { initial: 0x05e1, writable: 0x2fe0 },
  [MII.partnerAbility]: { initial: 0x45e1 },
  [MII.expansion]: { initial: 0x0001 },
};

const STATE = declareState("mii-phy", 1, { registers: list(REGISTER_COUNT, u16()) });

/** A reset and a negotiation both end at once. */
export class MiiPhy extends Device<typeof STATE> {
  private readonly layout: MiiRegisters;

  /** `registers` add to those of a Fast Ethernet transceiver, or replace them. All others read zero. */
  constructor(registers: MiiRegisters = {}) {
    super(STATE);
    this.layout = { ...FAST_ETHERNET, ...registers };
    this.reset();
  }

  get loopback(): boolean {
    return (this.read(MII.control) & MII_CONTROL.loopback) !== 0;
  }

  override reset(): void {
    this.state.registers = this.state.registers.map((_, index) => this.layout[index]?.initial ?? 0);
  }

  read(register: number): number {
    return this.state.registers[register] ?? 0;
  }

  write(register: number, value: number): void {
    if (register === MII.control && value & MII_CONTROL.reset) return this.reset();
    const writable = this.layout[register]?.writable;
    if (writable) this.state.registers[register] = (this.read(register) & ~writable) | (value & writable);
  }
}
