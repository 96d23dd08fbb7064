import { KIB } from "../../bus/layout.ts";
import { PRIORITY } from "../../bus/memory-region.ts";
import type { PciFunction } from "../../bus/pci/function.ts";

const EXPANSION_START = 0xc_0000;
const EXPANSION_SEGMENTS = 12;
const EXPANSION_SEGMENT_SIZE = 16 * KIB;
const BIOS_START = 0xf_0000;
const BIOS_SIZE = 64 * KIB;
export const PAM_REGISTERS = 7;
const ATTRIBUTE = { read: 0x1, write: 0x2, both: 0x3 } as const;

/**
 * A host bridge's programmable attribute map, from register `pam0` up, which puts RAM in place of the ROMs
 * between 0xC0000 and 1 MiB. A BIOS shadows itself by making a segment write-only and copying it onto itself.
 */
export function addShadowRam(bridge: PciFunction, pam0: number): void {
  for (let index = 0; index < PAM_REGISTERS; index++) {
    bridge.defineRegister(pam0 + index, 1, 0, index === 0 ? 0x30 : 0x33);
  }
  addSegment(bridge, pam0, 4, BIOS_START, BIOS_SIZE);
  for (let index = 0; index < EXPANSION_SEGMENTS; index++) {
    const start = EXPANSION_START + index * EXPANSION_SEGMENT_SIZE;
    addSegment(bridge, pam0 + 1 + (index >> 1), 4 * (index & 1), start, EXPANSION_SEGMENT_SIZE);
  }
}

function addSegment(bridge: PciFunction, register: number, shift: number, start: number, size: number): void {
  const map = bridge.slot.memory;
  const area = { start: map.memory.ram.start + start, size };
  const writable = map.addRam("shadow RAM", area, PRIORITY.ram);
  const readOnly = map.addRom("shadow RAM, read-only", area, PRIORITY.ram);
  const writeOnly = map.addWriteOnlyRam("shadow RAM, write-only", area);
  bridge.watch(register, 1, () => {
    const attribute = (bridge.readConfig(register, 1) >> shift) & ATTRIBUTE.both;
    writable.moveTo(attribute === ATTRIBUTE.both ? start : undefined);
    writeOnly.moveTo(attribute === ATTRIBUTE.write ? start : undefined);
    readOnly.moveTo(attribute === ATTRIBUTE.read ? start : undefined);
  });
}
