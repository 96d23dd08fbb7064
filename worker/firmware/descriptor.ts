/**
 * Firmware descriptors, as QEMU's docs/interop/firmware.json specifies them. That format grows, so fields,
 * interfaces and features that are unknown here are no error.
 */

import * as z from "zod";
import { UserError } from "../bus/user-error.ts";
import { parseJsonFile } from "../config/json-file.ts";
import { parseWith } from "../config/parse-with.ts";
import type { FirmwareConfig, ImageConfig, VmConfig } from "../config/vm-config.ts";

const filename = z.string().min(1);
const keyword = z
  .string()
  .regex(/^[a-z\d-]+$/, "expected a keyword of lower-case letters, digits and hyphens");
const flashFile = z.object({ filename, format: z.enum(["raw", "qcow2"]) });

const flashMapping = z
  .object({
    device: z.literal("flash"),
    /** `split` when absent. */
    mode: z.enum(["split", "combined", "stateless"]).optional(),
    executable: flashFile,
    "nvram-template": flashFile.optional(),
  })
  .superRefine(({ mode = "split", "nvram-template": template }, context) => {
    if ((mode === "split") !== (template !== undefined)) {
      const message = `${mode} flash ${template ? "has no" : "needs a"} template`;
      context.addIssue({ code: "custom", path: ["nvram-template"], message });
    }
  });

const mappingSchema = z.discriminatedUnion(
  "device",
  [flashMapping, z.object({ device: z.enum(["memory", "kernel", "igvm"]), filename })],
  { error: 'expected "device" to be flash, memory, kernel or igvm' },
);

export const descriptorSchema = z.object({
  description: z.string(),
  "interface-types": z.array(keyword).min(1),
  mapping: mappingSchema,
  targets: z.array(z.object({ architecture: z.string(), machines: z.array(z.string()) })),
  features: z.array(keyword),
});

export type FirmwareDescriptor = z.output<typeof descriptorSchema>;
type FlashFile = z.output<typeof flashFile>;

/** A mistake is a `UserError` that names the file and the field. */
export function parseDescriptor(bytes: Uint8Array, name: string): FirmwareDescriptor {
  return parseWith(descriptorSchema, parseJsonFile(bytes, name), name);
}

/** A file that a descriptor names, and the field that does. */
export interface DescribedFile {
  readonly field: string;
  readonly filename: string;
}

export function describedFiles({ mapping }: FirmwareDescriptor): DescribedFile[] {
  if (mapping.device !== "flash") {
    return [{ field: "mapping.filename", filename: mapping.filename }];
  }
  return (["executable", "nvram-template"] as const).flatMap((key) =>
    mapping[key] ? [{ field: `mapping.${key}.filename`, filename: mapping[key].filename }] : [],
  );
}

/**
 * Whatever the guest may write is an overlay, since the files are templates that other machines share. `locate`
 * gives the host's name for a file.
 */
export function firmwareOf(
  { mapping }: FirmwareDescriptor,
  locate = (name: string): string => name,
): FirmwareConfig {
  if (mapping.device === "memory") {
    return { type: "rom", file: locate(mapping.filename) };
  }
  if (mapping.device !== "flash") {
    throw new UserError(`mapping.device: a PC's firmware is in flash or memory, not ${mapping.device}`);
  }
  const image = (file: FlashFile, isWritten: boolean): ImageConfig => ({
    file: locate(file.filename),
    format: file.format,
    readOnly: !isWritten,
    snapshot: isWritten,
  });
  const template = mapping["nvram-template"];
  return {
    type: "flash",
    code: image(mapping.executable, mapping.mode === "combined"),
    variables: template && image(template, true),
  };
}

/** The board with what the firmware requires of it: SMM, and variables that only SMM can write. */
export function boardFor(descriptor: FirmwareDescriptor, board: VmConfig["board"]): VmConfig["board"] {
  if (!descriptor.features.includes("requires-smm")) {
    return board;
  }
  const isInFlash = descriptor.mapping.device === "flash";
  return { ...board, smm: true, secureFlash: board.secureFlash ?? (isInFlash || undefined) };
}
