import { parseGuestManifest } from "../../../worker/config/guests.ts";
import type { Catalogue } from "../catalogue.ts";

export const SIZES = { code4M: 3_653_632, variables4M: 540_672, code2M: 1_966_080, variables2M: 131_072 };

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
