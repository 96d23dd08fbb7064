/** Reads what a configuration has for the firmware: fw_cfg items and SMBIOS strings. */

import { GIB, MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { FirmwareItemConfig, SmbiosConfig } from "../config/firmware-data.ts";
import type { FwCfg } from "../devices/fw-cfg.ts";
import type { SmbiosStrings } from "../firmware/description.ts";
import { tlsCipherSuites } from "../firmware/tls-cipher-suites.ts";
import type { BoardFiles } from "./board.ts";

const LARGEST_ITEM = GIB;
/** Far more than fits the tables, whose own limit makes the better message. */
const LARGEST_OEM_STRING_FILE = MIB;

async function contentsOf(
  { file, text = "", generator }: FirmwareItemConfig,
  files: BoardFiles,
): Promise<Uint8Array> {
  if (file !== undefined) return (await files.readData(file, LARGEST_ITEM)).bytes;
  return generator ? tlsCipherSuites(generator.priority) : new TextEncoder().encode(text);
}

/** Call this after the board has added all of its own files. */
export async function addFirmwareItems(
  fwCfg: FwCfg,
  items: readonly FirmwareItemConfig[],
  files: BoardFiles,
): Promise<void> {
  for (const item of items) {
    if (fwCfg.hasFile(item.name))
      throw new UserError(`the machine already has a fw_cfg item named ${item.name}`);
    fwCfg.addFile(item.name, { data: await contentsOf(item, files) });
  }
}

async function readOemString(file: string, files: BoardFiles): Promise<Uint8Array> {
  const { name, bytes } = await files.readData(file, LARGEST_OEM_STRING_FILE);
  if (bytes.length === 0) throw new UserError(`${name} is empty, so it can't be an SMBIOS string`);
  if (bytes.includes(0)) throw new UserError(`${name} holds a zero byte, so it can't be an SMBIOS string`);
  return bytes;
}

export async function readSmbiosStrings(config: SmbiosConfig, files: BoardFiles): Promise<SmbiosStrings> {
  const oemStrings: Uint8Array[] = [];
  for (const source of config.oemStrings ?? []) {
    oemStrings.push(
      "file" in source ? await readOemString(source.file, files) : new TextEncoder().encode(source.text),
    );
  }
  return { ...config, oemStrings };
}
