/** Builds a machine around the user's own files. */

import { UserError } from "../../worker/bus/user-error.ts";
import { type ImageConfig, parseVmConfig, type VmConfigInput } from "../../worker/config/vm-config.ts";
import { type Catalogue, catalogueFile } from "./catalogue.ts";
import { type Launch, nameOf, type Part, sizeOf } from "./launch.ts";
import { type FileKind, FLASH_SIZES, KIND_NAMES, recognise } from "./recognise.ts";

const MEMORY_MIB = 1024;
const KERNEL_COMMAND_LINE = "console=tty0 console=ttyS0";

interface OwnPart extends Part {
  readonly kind: FileKind;
}

interface Firmware {
  readonly config: VmConfigInput["firmware"];
  readonly parts: readonly Part[];
}

async function ownPart(file: File, index: number): Promise<OwnPart> {
  const kind = await recognise(file);
  // Two files may share a name, with each other or with one of the catalogue's.
  return {
    key: `${index}:${file.name}`,
    kind,
    description: KIND_NAMES[kind],
    source: { type: "local", file },
  };
}

/** The guest writes to an overlay, never to the file. */
function overlaid({ key }: Part): ImageConfig {
  return { file: key, format: "raw", readOnly: false, snapshot: true };
}

function atMostOne(parts: readonly OwnPart[], kinds: readonly FileKind[], role: string): OwnPart | undefined {
  const [first, second] = parts.filter((part) => kinds.includes(part.kind));
  if (second) {
    throw new UserError(`${nameOf(first)} and ${nameOf(second)} are both ${role}. Choose one of them.`);
  }
  return first;
}

function defaultFlash(catalogue: Catalogue): { code: Part; variables: Part } {
  const firmware = catalogue.defaultFirmware;
  if (firmware.type !== "flash" || !firmware.variables) {
    throw new UserError("This site has no UEFI firmware of its own. Choose both a CODE and a VARS file.");
  }
  const part = (key: string): Part => ({ key, ...catalogueFile(catalogue, key) });
  return { code: part(firmware.code.file), variables: part(firmware.variables.file) };
}

function mismatch(code: Part, variables: Part): string {
  if (variables.source.type !== "local") {
    return `${nameOf(code)} is firmware code alone. Choose it together with its VARS file.`;
  }
  if (code.source.type !== "local") {
    return `${nameOf(variables)} is a variable store for another build. Choose it together with its CODE file.`;
  }
  return `${nameOf(code)} and ${nameOf(variables)} don't belong together: they must add up to 1, 2 or 4 MiB.`;
}

function splitFlash(code: Part, variables: Part): Firmware {
  if (!FLASH_SIZES.includes((sizeOf(code) ?? 0) + (sizeOf(variables) ?? 0))) {
    throw new UserError(mismatch(code, variables));
  }
  return {
    config: {
      type: "flash",
      code: { file: code.key, format: "raw", readOnly: true },
      variables: overlaid(variables),
    },
    parts: [code, variables],
  };
}

async function chooseFirmware(
  parts: readonly OwnPart[],
  catalogue: () => Promise<Catalogue>,
): Promise<Firmware> {
  const code = atMostOne(parts, ["firmware", "firmware-code", "rom"], "firmware");
  const variables = atMostOne(parts, ["firmware-variables"], "variable stores");
  if (code && code.kind !== "firmware-code") {
    if (variables) {
      throw new UserError(`${nameOf(code)} is complete firmware, and has no place for ${nameOf(variables)}.`);
    }
    const isRom = code.kind === "rom";
    return {
      config: isRom ? { type: "rom", file: code.key } : { type: "flash", code: overlaid(code) },
      parts: [code],
    };
  }
  if (code && variables) {
    return splitFlash(code, variables);
  }
  const defaults = defaultFlash(await catalogue());
  return splitFlash(code ?? defaults.code, variables ?? defaults.variables);
}

/** `catalogue` is asked only for firmware that the files lack. Disks boot in the order given. */
export async function launchOwnFiles(
  files: readonly File[],
  catalogue: () => Promise<Catalogue>,
): Promise<Launch> {
  const parts = await Promise.all(files.map(ownPart));
  const kernel = atMostOne(parts, ["kernel"], "kernels");
  const disks = parts.filter((part) => part.kind === "disk");
  const firmware = await chooseFirmware(parts, catalogue);
  const config = parseVmConfig({
    memoryMiB: MEMORY_MIB,
    firmware: firmware.config,
    kernel: kernel && { file: kernel.key, commandLine: KERNEL_COMMAND_LINE },
    // Boot index 0 is the kernel's.
    devices: disks.map((disk, index) => ({
      type: "virtio-blk",
      image: overlaid(disk),
      bootIndex: index + 1,
    })),
    debugConsole: {},
  } satisfies VmConfigInput);
  const payload = kernel ? [kernel, ...disks] : disks;
  return { title: nameOf(payload.at(0) ?? parts[0]), config, parts: [...payload, ...firmware.parts] };
}
