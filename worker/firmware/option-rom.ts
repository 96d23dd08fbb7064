/** The headers of option ROMs (PCI Firmware Specification 3.0, section 5.1). */

import { sumOfBytes } from "../bus/bytes.ts";
import { readLittleEndian, writeLittleEndian } from "../bus/registers.ts";

const SIGNATURE = 0xaa55;
/** SeaVGABIOS and iPXE keep the byte that balances their checksum at `checksum`. */
const HEADER = { checksum: 0x06, pciData: 0x18 } as const;
const PCI_DATA = { signature: 0x5249_4350, identifiers: 4, size: 8 } as const;

export function isOptionRom(bytes: Uint8Array): boolean {
  return bytes.length > 2 && readLittleEndian(bytes, 0, 2) === SIGNATURE;
}

/** A BIOS runs only a ROM that names its device, and one built-in ROM serves a family of them. */
export function withPciIdentifiers(rom: Uint8Array, vendorId: number, deviceId: number): Uint8Array {
  const data = readLittleEndian(rom, HEADER.pciData, 2);
  if (data + PCI_DATA.size > rom.length || readLittleEndian(rom, data, 4) !== PCI_DATA.signature) return rom;
  const patched = Uint8Array.from(rom);
  const identifiers = patched.subarray(data + PCI_DATA.identifiers, data + PCI_DATA.size);
  const before = sumOfBytes(identifiers);
  writeLittleEndian(identifiers, 0, vendorId, 2);
  writeLittleEndian(identifiers, 2, deviceId, 2);
  patched[HEADER.checksum] += before - sumOfBytes(identifiers);
  return patched;
}
