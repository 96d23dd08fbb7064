import { GIB, MIB } from "../../bus/layout.ts";
import type { BoardDescription, ChipsetSettings } from "../description.ts";

/** As OVMF leaves a q35. */
export const SETTINGS: ChipsetSettings = {
  pmBase: 0x600,
  gpe0: { start: 0x620, size: 16 },
  ecam: { start: 0xb000_0000, size: 256 * MIB },
  pciBars: [{ start: 32 * GIB, size: 0x4000 }],
};

export function describeBoard(changes: Partial<BoardDescription> = {}): BoardDescription {
  return {
    name: "Test PC",
    lowRam: 512 * MIB,
    highRam: 0,
    cpuCount: 1,
    hasDisplay: true,
    pciExpress: true,
    pciRouting: {
      router: { slot: 31, function: 0 },
      routeRegisters: [0x60, 0x61, 0x62, 0x63, 0x68, 0x69, 0x6a, 0x6b],
      firstGsi: 16,
      pirq: (slot, pin) => (slot < 25 ? 4 + ((slot + pin) % 4) : pin),
    },
    acpiCommands: { enable: 2, disable: 3 },
    sleepStates: { s3: true, s4: true, s4Type: 2 },
    hpet: { address: 0xfed0_0000, blockId: 0x8086_a201 },
    serialPorts: [{ port: 0x3f8, irq: 4 }],
    bootDevices: [],
    settings: () => SETTINGS,
    ...changes,
  };
}
