/** The frames that a host and a drive exchange (Serial ATA 3.0, section 10.3). */

import { readLittleEndian, writeLittleEndian } from "../../bus/registers.ts";
import { type AtaCommand, type AtaResult, STATUS } from "./ata.ts";

const TYPE = { hostToDevice: 0x27, deviceToHost: 0x34, pioSetup: 0x5f, setDeviceBits: 0xa1 } as const;
const FLAG = { toHost: 0x20, interrupt: 0x40, command: 0x80 } as const;
const FIELD = {
  flags: 1,
  code: 2,
  features: 3,
  lbaLow: 4,
  device: 7,
  lbaHigh: 8,
  featuresHigh: 11,
  count: 12,
  control: 15,
  endStatus: 15,
  byteCount: 16,
} as const;
const REGISTER_FIS_SIZE = 20;
const SOFT_RESET = 0x04;
const LBA_HALF = 2 ** 24;

export type HostFis =
  | { readonly type: "command"; readonly command: AtaCommand }
  | { readonly type: "control"; readonly softReset: boolean };

/** Gives nothing for a frame that a drive doesn't take. */
export function parseHostFis(fis: Uint8Array): HostFis | undefined {
  if (fis[0] !== TYPE.hostToDevice) return undefined;
  if (!(fis[FIELD.flags] & FLAG.command))
    return { type: "control", softReset: (fis[FIELD.control] & SOFT_RESET) !== 0 };
  const half = (offset: number): number => readLittleEndian(fis, offset, 4) % LBA_HALF;
  const command = {
    code: fis[FIELD.code],
    features: fis[FIELD.features] | (fis[FIELD.featuresHigh] << 8),
    count: readLittleEndian(fis, FIELD.count, 2),
    lba: half(FIELD.lbaHigh) * LBA_HALF + half(FIELD.lbaLow),
    device: fis[FIELD.device],
  };
  return { type: "command", command };
}

export function registerFis({ status, error, count, lba }: Required<AtaResult>): Uint8Array {
  const fis = new Uint8Array(REGISTER_FIS_SIZE);
  fis.set([TYPE.deviceToHost, FLAG.interrupt, status, error]);
  writeLittleEndian(fis, FIELD.lbaLow, lba % LBA_HALF, 4);
  writeLittleEndian(fis, FIELD.lbaHigh, Math.floor(lba / LBA_HALF), 4);
  writeLittleEndian(fis, FIELD.count, count, 2);
  return fis;
}

export function pioSetupFis(result: Required<AtaResult>, byteCount: number): Uint8Array {
  const fis = registerFis(result);
  fis.set([TYPE.pioSetup, FLAG.interrupt | FLAG.toHost, result.status | STATUS.dataRequest]);
  fis[FIELD.endStatus] = result.status;
  writeLittleEndian(fis, FIELD.byteCount, byteCount, 2);
  return fis;
}

export function setDeviceBitsFis({ status, error }: AtaResult, finishedTags: number): Uint8Array {
  const fis = Uint8Array.of(TYPE.setDeviceBits, FLAG.interrupt, status, error, 0, 0, 0, 0);
  writeLittleEndian(fis, 4, finishedTags, 4);
  return fis;
}
