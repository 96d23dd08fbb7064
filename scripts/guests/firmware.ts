/** The firmware that is fetched, and a descriptor of each build with each of its variable stores. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { debianPackage, pathIn } from "./debian.ts";
import type { GuestFolder } from "./guest-folder.ts";
import {
  DEBUG_OVMF_CODE,
  DEBUG_OVMF_SECURE_CODE,
  DEBUG_OVMF_VARS,
  OVMF_LICENCE,
  portableQemuFirmware,
} from "./portable-qemu.ts";

const SECURE_BOOT = ["requires-smm", "secure-boot"];
const ENROLLED = [...SECURE_BOOT, "enrolled-keys"];

interface Build {
  readonly description: string;
  readonly code: string;
  readonly variables: string;
  readonly features?: readonly string[];
  readonly architecture?: string;
}

function describe(guests: GuestFolder, build: Build): FirmwareDescriptor {
  const { description, code, variables, features = [], architecture = "x86_64" } = build;
  const machines = features.includes("requires-smm") ? ["pc-q35-*"] : ["pc-i440fx-*", "pc-q35-*"];
  return guests.addDescriptor({
    description,
    "interface-types": ["uefi"],
    mapping: {
      device: "flash",
      executable: { filename: code, format: "raw" },
      "nvram-template": { filename: variables, format: "raw" },
    },
    targets: [{ architecture, machines }],
    features: ["acpi-s3", ...features],
  });
}

/** Gives a function that copies a file of Debian's package into `guests`, and returns its new name. */
function copierFrom(
  guests: GuestFolder,
  packageName: string,
): (original: string, name: string, description: string) => string {
  const unpacked = debianPackage(packageName, OVMF_LICENCE);
  return (original, name, description) =>
    guests.add(name, description, readFileSync(pathIn(unpacked, `share/OVMF/${original}`)), [
      unpacked.origin,
    ]);
}

export function addDebugOvmf(guests: GuestFolder): {
  plain: FirmwareDescriptor;
  secureBoot: FirmwareDescriptor;
} {
  const { folder, origin } = portableQemuFirmware();
  const copy = (original: string, name: string, description: string): string =>
    guests.add(name, description, readFileSync(join(folder, original)), [origin]);
  const variables = copy(DEBUG_OVMF_VARS, "ovmf-debug-vars.fd", "Blank variables for the debug build");
  const build = (
    description: string,
    original: string,
    name: string,
    features: string[],
  ): FirmwareDescriptor =>
    describe(guests, {
      description,
      code: copy(original, name, description),
      variables,
      features: [...features, "verbose-dynamic"],
    });
  return {
    plain: build("OVMF, debug build", DEBUG_OVMF_CODE, "ovmf-debug-code.fd", []),
    secureBoot: build(
      "OVMF, debug build with Secure Boot",
      DEBUG_OVMF_SECURE_CODE,
      "ovmf-debug-secure-code.fd",
      SECURE_BOOT,
    ),
  };
}

export interface DebianOvmf {
  readonly release: FirmwareDescriptor;
  /** In setup mode, with no keys. */
  readonly secureBoot: FirmwareDescriptor;
  readonly microsoftKeys: FirmwareDescriptor;
  /** Debian's "snakeoil" key, whose private half is published. */
  readonly testKey: FirmwareDescriptor;
}

export function addDebianOvmf(guests: GuestFolder): DebianOvmf {
  const copy = copierFrom(guests, "ovmf");
  const description = "OVMF, release build";
  const code = copy("OVMF_CODE_4M.fd", "ovmf-code.fd", description);
  const blank = copy("OVMF_VARS_4M.fd", "ovmf-vars.fd", "Blank variables for the release build");
  const secureCode = copy("OVMF_CODE_4M.secboot.fd", "ovmf-secure-code.fd", "OVMF, Secure Boot build");
  const secure = (keys: string, variables: string, features: string[]): FirmwareDescriptor =>
    describe(guests, {
      description: `OVMF, Secure Boot with ${keys}`,
      code: secureCode,
      variables,
      features,
    });
  const microsoft = copy("OVMF_VARS_4M.ms.fd", "ovmf-microsoft-vars.fd", "Variables with Microsoft's keys");
  const snakeoil = copy("OVMF_VARS_4M.snakeoil.fd", "ovmf-snakeoil-vars.fd", "Variables with a test key");
  return {
    release: describe(guests, { description, code, variables: blank }),
    secureBoot: secure("no keys", blank, SECURE_BOOT),
    microsoftKeys: secure("Microsoft's keys", microsoft, ENROLLED),
    testKey: secure("a test key", snakeoil, ENROLLED),
  };
}

/** Debian builds IA32 with Secure Boot alone. */
export function addIa32Ovmf(guests: GuestFolder): FirmwareDescriptor {
  const copy = copierFrom(guests, "ovmf-ia32");
  const description = "OVMF, 32-bit build";
  return describe(guests, {
    description,
    code: copy("OVMF32_CODE_4M.secboot.fd", "ovmf-ia32-code.fd", description),
    variables: copy("OVMF32_VARS_4M.fd", "ovmf-ia32-vars.fd", "Blank variables for the 32-bit build"),
    features: SECURE_BOOT,
    architecture: "i386",
  });
}
