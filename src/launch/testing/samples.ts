import { parseGuestManifest } from "../../../worker/config/guests.ts";
import type { Catalogue } from "../catalogue.ts";

export const SIZES = { code4M: 3_653_632, variables4M: 540_672, code2M: 1_966_080, variables2M: 131_072 };

/** A file of zeros with some bytes set. A negative offset counts from the end. */
export function fileWith(name: string, size: number, ...patches: [offset: number, bytes: string][]) {
  const bytes = Buffer.alloc(size);
  for (const [offset, text] of patches) {
    bytes.write(text, offset < 0 ? size + offset : offset, "latin1");
  }
  return new File([bytes], name);
}

export function codeFile(name: string, size: number) {
  return fileWith(name, size, [40, "_FVH"], [-20, "VTF\0"]);
}

export function variablesFile(name: string, size: number, declaredSize = size) {
  const header = Buffer.from("8d2bf1ff96768b4ca9852747075b4f5000000000000000005f465648", "hex");
  header.writeUint32LE(declaredSize, 16);
  return fileWith(name, size, [16, header.toString("latin1")]);
}

const firmware = { type: "flash", code: { file: "code.fd" }, variables: { file: "vars.fd" } };

export const CATALOGUE: Catalogue = {
  folder: "http://localhost/site/guests/",
  ...parseGuestManifest({
    version: 1,
    files: [
      { name: "code.fd", description: "Code", size: SIZES.code4M, sha256: "c0de", origins: [] },
      { name: "vars.fd", description: "Variables", size: SIZES.variables4M, sha256: "fa25", origins: [] },
    ],
    defaultFirmware: firmware,
    demos: [
      { id: "shell", title: "Shell", description: "", available: true, config: { firmware } },
      { id: "linux", title: "Linux", description: "", available: false, reason: "No kernel was found." },
    ],
  }),
};
