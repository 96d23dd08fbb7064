/** `-firmware`, which QEMU lacks: it leaves descriptors to management software. */

import { UserError } from "../../bus/user-error.ts";
import type { FirmwareWishes } from "../../firmware/descriptor-search.ts";
import { asksForHelp, type Flag } from "./flag.ts";
import { parseBoolean, parseChoice, splitOnce, splitOptions } from "./option-list.ts";

export interface FirmwareRequest extends FirmwareWishes {
  /** A descriptor to use, instead of searching. */
  readonly file?: string;
  /** List what a search finds, instead of running a machine. */
  readonly list?: boolean;
}

const INTERFACE_TYPES = ["uefi", "bios"];
const FEATURES = [
  "acpi-s3",
  "acpi-s4",
  "amd-sev",
  "amd-sev-es",
  "amd-sev-snp",
  "enrolled-keys",
  "intel-tdx",
  "requires-smm",
  "secure-boot",
  "verbose-dynamic",
  "verbose-static",
];

function withOption(request: FirmwareRequest, option: string): FirmwareRequest {
  if (option === "list" || asksForHelp(option)) return { ...request, list: true };
  if (INTERFACE_TYPES.includes(option)) return { ...request, interfaceType: option };
  const [key, value] = splitOnce(option, "=");
  if (key === "file" && value) return { ...request, file: value };
  if (key === "arch") return { ...request, architecture: parseChoice(key, value ?? "", ["x86_64", "i386"]) };
  if (!FEATURES.includes(key)) {
    const known = ["list", "file=DESCRIPTOR", "arch=", ...INTERFACE_TYPES, ...FEATURES];
    throw new UserError(`'${option}' is not supported (supported: ${known.join(", ")})`);
  }
  return { ...request, features: { ...request.features, [key]: parseBoolean(key, value ?? "on") } };
}

export const DESCRIPTOR_FLAG: Flag = {
  names: ["firmware"],
  argument: "[list,][uefi|bios][,arch=x86_64|i386][,FEATURE=on|off][,file=DESCRIPTOR]",
  help: "pick or list installed firmware by its descriptors, as in -firmware secure-boot",
  apply: (draft, text) =>
    (draft.firmwareRequest = splitOptions(text).reduce(withOption, draft.firmwareRequest ?? {})),
};
