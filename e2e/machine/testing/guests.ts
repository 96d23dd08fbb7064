import { readFileSync } from "node:fs";
import { join } from "node:path";
import { GUESTS_FOLDER } from "../../../scripts/support/paths.ts";
import { MANIFEST_NAME, parseGuestManifest } from "../../../worker/config/guests.ts";

export function guestFile(name: string) {
  return join(GUESTS_FOLDER, name);
}

const manifest = parseGuestManifest(JSON.parse(readFileSync(guestFile(MANIFEST_NAME), "utf8")));

/** Undefined for a demo that this system could not fetch. */
export function demoConfig(id: string) {
  const demo = manifest.demos.find((candidate) => candidate.id === id);
  return demo?.available ? demo.config : undefined;
}

/** The paths of a demo's flash images. */
export function demoFirmware(id: string) {
  const firmware = demoConfig(id)?.firmware;
  if (firmware?.type !== "flash" || !firmware.variables) throw new Error(`${id} has no flash pair`);
  return { code: guestFile(firmware.code.file), variables: guestFile(firmware.variables.file) };
}

/** `variables` is written to, unless it ends in `,snapshot=on`. */
export function flashFlags(code: string, variables: string) {
  const drives = [`readonly=on,file=${code}`, `file=${variables}`];
  return drives.flatMap((drive) => ["-drive", `if=pflash,format=raw,${drive}`]);
}
