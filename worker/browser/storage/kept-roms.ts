/** A saved machine keeps the built-in ROMs that it first ran with, as it keeps its firmware. */

import { sha256 } from "../sha256.ts";
import { writeEntry } from "./copy.ts";
import { type Directory, fileIn, ifPresent } from "./opfs.ts";

const ROM_PREFIX = "rom-";
/** A copy starts with the SHA-256 of the rest, in hexadecimal, so that one whose writing was cut short is not used. */
const DIGEST_SIZE = 64;

async function readCopy(machine: Directory, entry: string): Promise<Uint8Array | undefined> {
  const file = await ifPresent(fileIn(machine, entry));
  if (!file) return undefined;
  const bytes = new Uint8Array(await file.slice(DIGEST_SIZE).arrayBuffer());
  return (await file.slice(0, DIGEST_SIZE).text()) === (await sha256(bytes)) ? bytes : undefined;
}

async function writeCopy(machine: Directory, entry: string, bytes: Uint8Array): Promise<void> {
  const digest = new TextEncoder().encode(await sha256(bytes.slice()));
  await writeEntry(machine, entry, entry, async (target) => {
    await target.resize(0);
    await target.write(0, digest);
    await target.write(DIGEST_SIZE, bytes);
  });
}

export async function keptRom(
  machine: Directory,
  name: string,
  fetchRom: () => Promise<Uint8Array | undefined>,
): Promise<Uint8Array | undefined> {
  const entry = ROM_PREFIX + encodeURIComponent(name);
  const kept = await readCopy(machine, entry);
  if (kept) return kept;
  const bytes = await fetchRom();
  // With no room for a copy, the machine still starts, and asks the site again next time.
  if (bytes) await writeCopy(machine, entry, bytes).catch(() => undefined);
  return bytes;
}
