/** The text that lists a VMDK's extents. People edit it, so it is read however an editor may have saved it. */

import { MIB } from "../../bus/layout.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import { damaged, encrypted, unsupported } from "../refusals.ts";
import { decodeText } from "../text.ts";

export const MAXIMUM_DESCRIPTOR_SIZE = MIB;

export type ExtentDescription =
  | { readonly type: "zero"; readonly size: number }
  | { readonly type: "sparse"; readonly size: number; readonly name: string }
  | { readonly type: "flat"; readonly size: number; readonly name: string; readonly offset: number };

export interface Descriptor {
  readonly extents: readonly ExtentDescription[];
  readonly parent?: string;
}

const TITLE = /^\s*#\s*Disk\s+DescriptorFile/i;
const FIRST_SETTING = /^(?:\s*#[^\r\n]*[\r\n])*\s*(?:version\s*=\s*"?[123]\b|(?:CID|createType)\s*=)/i;
// With the flag `s`, no line separator of Unicode can fail a long line at its end and start a backtracking.
const SETTING = /^([\w.]+)\s*=\s*["“”]?(.*?)["“”]?$/s;
const ACCESS = /^(?:RW|RDONLY|NOACCESS)\s/i;
const EXTENT = /^\w+\s+(\d+)\s+(\w+)(?:\s+["“”](.+)["“”](?:\s+(\d+))?)?\s*(?:#.*)?$/s;
const NO_PARENT = "ffffffff";

export function startsLikeDescriptor(text: string): boolean {
  return TITLE.test(text) || FIRST_SETTING.test(text);
}

function parseExtent(file: RandomAccessFile, line: string): ExtentDescription {
  const [, sectors, type = "", name = "", startSector = "0"] = EXTENT.exec(line) ?? [];
  const size = Number(sectors) * SECTOR_SIZE;
  if (type.toUpperCase() === "ZERO") {
    return { type: "zero", size };
  }
  if (name === "") {
    throw damaged(file, `the line '${line.slice(0, 200)}' does not describe an extent`);
  }
  switch (type.toUpperCase()) {
    case "SPARSE":
      return { type: "sparse", size, name };
    case "FLAT":
    case "VMFS":
      return { type: "flat", size, name, offset: Number(startSector) * SECTOR_SIZE };
    default:
      throw unsupported(file, `an extent of type ${type}`);
  }
}

function parentOf(file: RandomAccessFile, settings: Map<string, string>): string | undefined {
  const name = settings.get("parentfilenamehint") || undefined;
  if (name === undefined && (settings.get("parentcid") ?? NO_PARENT).toLowerCase() !== NO_PARENT) {
    throw damaged(file, "it has a parent image, but does not name it");
  }
  return name;
}

export function parseDescriptor(file: RandomAccessFile, bytes: Uint8Array): Descriptor {
  const [text] = decodeText(bytes).split(/[\0\x1a]/, 1);
  const settings = new Map<string, string>();
  const extents: ExtentDescription[] = [];
  for (const line of text.split(/[\r\n]/).map((untrimmed) => untrimmed.trim())) {
    const setting = SETTING.exec(line);
    if (setting) {
      settings.set(setting[1].toLowerCase(), setting[2]);
    } else if (ACCESS.test(line)) {
      extents.push(parseExtent(file, line));
    }
  }
  if (settings.has("encryption.keysafe") || settings.has("encryption.data")) {
    throw encrypted(file);
  }
  return { extents, parent: parentOf(file, settings) };
}
