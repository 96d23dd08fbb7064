/** The registers of a drive on a parallel cable (ATA/ATAPI-7 volume 2, section 5). */

import type * as z from "zod";
import { u8, u16 } from "../../bus/device.ts";
import type { AtaCommand, AtaResult } from "./ata.ts";

/** Each of the wide ones keeps in its high byte what was written before, for 48-bit commands. */
export const TASK_FILE = {
  features: u16(),
  count: u16(),
  lbaLow: u16(),
  lbaMiddle: u16(),
  lbaHigh: u16(),
  status: u8(),
  error: u8(),
};

export type TaskFile = z.output<z.ZodObject<typeof TASK_FILE>>;

const LBA_REGISTERS = ["lbaLow", "lbaMiddle", "lbaHigh"] as const;
/** From port 1 of the command block. */
export const WIDE_REGISTERS = ["features", "count", ...LBA_REGISTERS] as const;

export function commandOf(file: TaskFile, code: number, device: number): AtaCommand {
  const half = (shift: number): number =>
    LBA_REGISTERS.reduce((lba, name, index) => lba | (((file[name] >> shift) & 0xff) << (8 * index)), 0);
  return { code, features: file.features, count: file.count, lba: half(8) * 2 ** 24 + half(0), device };
}

/** No drive answers with more than 24 bits of address. */
export function showResult(file: TaskFile, { status, error, count, lba }: AtaResult): void {
  file.status = status;
  file.error = error;
  file.count = count ?? file.count;
  if (lba === undefined) return;
  for (const [index, name] of LBA_REGISTERS.entries()) file[name] = (lba >> (8 * index)) & 0xff;
}
