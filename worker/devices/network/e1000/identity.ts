/** What the 82540EM says of itself: on the bus, in its EEPROM and through its transceiver. */

import type { PciIdentity } from "../../../bus/pci/function.ts";
import { readLittleEndian } from "../../../bus/registers.ts";
import { MII, type MiiRegisters } from "../mii-phy.ts";
import { EEPROM_WORDS } from "../serial-eeprom.ts";

export const IDENTITY: PciIdentity = {
  name: "e1000",
  vendorId: 0x8086,
  deviceId: 0x100e,
  classCode: 0x02_00_00,
  revision: 3,
  interruptPin: 1,
};

/** Section 5.6 of the manual. */
const WORD = { initialisation1: 0x0a, identifiers: 0x0b, initialisation2: 0x0f, checksum: 0x3f } as const;
const EEPROM_SUM = 0xbaba;

export function eepromContents(mac: Uint8Array): Uint16Array {
  const { deviceId, vendorId } = IDENTITY;
  const words = new Uint16Array(EEPROM_WORDS);
  words.set([0, 2, 4].map((offset) => readLittleEndian(mac, offset, 2)));
  words[WORD.initialisation1] = 0x6403;
  words.set([deviceId, vendorId, deviceId, vendorId], WORD.identifiers);
  words[WORD.initialisation2] = 0x3040;
  words[WORD.checksum] = EEPROM_SUM - words.reduce((sum, word) => sum + word);
  return words;
}

const GIGABIT = { control: 9, status: 10, extendedStatus: 15 } as const;
const MARVELL = { control: 16, status: 17, interruptEnable: 18, extendedControl: 20 } as const;

/** A Marvell 88E1011 that has negotiated 1000 Mbit/s at full duplex (section 13.4.7.1). */
export const PHY_REGISTERS: MiiRegisters = {
  [MII.control]: { initial: 0x1140, writable: 0x7dc0 },
  [MII.status]: { initial: 0x796d },
  [MII.idHigh]: { initial: 0x0141 },
  [MII.idLow]: { initial: 0x0c20 },
  [MII.advertisement]: { initial: 0x0de1, writable: 0xafe0 },
  [MII.partnerAbility]: { initial: 0x41e1 },
  [GIGABIT.control]: { initial: 0x0e00, writable: 0xff00 },
  [GIGABIT.status]: { initial: 0x3c00 },
  [GIGABIT.extendedStatus]: { initial: 0x3000 },
  [MARVELL.control]: { initial: 0x0360, writable: 0xffff },
  [MARVELL.status]: { initial: 0xac00 },
  [MARVELL.interruptEnable]: { initial: 0, writable: 0xffff },
  [MARVELL.extendedControl]: { initial: 0x0d60, writable: 0xffff },
};
