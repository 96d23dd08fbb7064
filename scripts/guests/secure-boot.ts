/** The Secure Boot demo: two loaders on a disk, and a variable store that trusts the signer of one. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Demo } from "../../worker/config/guests.ts";
import { type FirmwareConfig, parseVmConfig } from "../../worker/config/vm-config.ts";
import { layOutPack } from "../../worker/files/stored/pack.ts";
import { withBootEntry } from "../../worker/firmware/variables/boot-entries.ts";
import { fileDevicePath } from "../../worker/firmware/variables/device-path.ts";
import { enrol } from "../../worker/firmware/variables/secure-boot.ts";
import { VariableStore } from "../../worker/firmware/variables/store.ts";
import { ThrowawaySigner } from "./authenticode.ts";
import { cachedFolder, sha256 } from "./cache.ts";
import { messageApplication } from "./efi-application.ts";
import type { GuestFolder } from "./guest-folder.ts";

const LIGHT_GREEN = 0x0a;
const LIGHT_RED = 0x0c;
const SIGNED = "signed.efi";
const UNSIGNED = "unsigned.efi";
const CERTIFICATE = "certificate.der";
const MODIFIED = Date.UTC(2025, 0, 1);
const PROMPT = "Press a key for the firmware's menu.";

/** The result is cached, so that the demo's files keep their hashes from one run to the next. */
function signOnce(loader: Uint8Array): { signed: Uint8Array; certificate: Uint8Array } {
  const folder = cachedFolder(`signed-${sha256(loader).slice(0, 16)}`, (draft) => {
    const signer = new ThrowawaySigner("Firmament demo key");
    writeFileSync(join(draft, SIGNED), signer.sign(loader));
    writeFileSync(join(draft, CERTIFICATE), signer.certificate);
  });
  return { signed: readFileSync(join(folder, SIGNED)), certificate: readFileSync(join(folder, CERTIFICATE)) };
}

function packedFolder(contents: Record<string, Uint8Array>): Uint8Array {
  const { head, files } = layOutPack(
    Object.entries(contents).map(([name, bytes]) => ({
      path: [name],
      file: { bytes, size: bytes.length, lastModified: MODIFIED },
    })),
  );
  return Buffer.concat([head, ...files.map(({ bytes }) => bytes)]);
}

/** The unsigned loader is tried first, so that the firmware's refusal stands above the other's message. */
function demoVariables(blank: VariableStore, certificate: Uint8Array): Uint8Array {
  let store = withBootEntry(blank, "Unsigned loader", fileDevicePath(`\\${UNSIGNED}`));
  store = withBootEntry(store, "Signed loader", fileDevicePath(`\\${SIGNED}`));
  for (const target of ["db", "KEK", "PK"] as const) {
    store = enrol(store, target, { name: CERTIFICATE, bytes: certificate });
  }
  return store.varsFile;
}

/** `firmware` is a build with Secure Boot and SMM, and its blank variables. */
export function secureBootDemo(guests: GuestFolder, firmware: FirmwareConfig): Demo {
  if (firmware.type !== "flash" || !firmware.variables) throw new Error("Secure Boot needs a variable store");
  const unsigned = messageApplication(
    ["", "The unsigned loader runs: Secure Boot is off.", PROMPT],
    LIGHT_RED,
  );
  const { signed, certificate } = signOnce(
    messageApplication(["", "The signed loader runs.", PROMPT], LIGHT_GREEN),
  );
  const { bytes, origins } = guests.read(firmware.variables.file);
  const store = demoVariables(new VariableStore({ name: firmware.variables.file, bytes }), certificate);
  const variables = guests.add("secure-boot-vars.fd", "Variables with the demo's key", store, origins);
  const folder = packedFolder({ [SIGNED]: signed, [UNSIGNED]: unsigned, [CERTIFICATE]: certificate });
  const disk = guests.add("secure-boot-loaders", "A signed and an unsigned loader", folder, []);
  const config = parseVmConfig({
    name: "Secure Boot",
    memoryMiB: 256,
    board: { smm: true, secureFlash: true },
    firmware: { ...firmware, variables: { ...firmware.variables, file: variables } },
    devices: [{ type: "virtio-blk", image: { file: disk, fat: true, snapshot: true } }],
    debugConsole: {},
  });
  const description = "OVMF refuses an unsigned loader, then runs a signed one.";
  return { id: "secure-boot", title: "Secure Boot", description, available: true, config };
}
