/** Changes to all the files of a configuration, wherever in it they are named. */

import { parseVmConfig, type VmConfig } from "../../worker/config/vm-config.ts";

const FILE_FIELDS = new Set(["file", "initrd", "folder", "tftp"]);

function rewritten(config: VmConfig, rewrite: (field: string, value: unknown) => unknown): VmConfig {
  return parseVmConfig(JSON.parse(JSON.stringify(config, rewrite)));
}

export function withFilesRenamed(config: VmConfig, rename: (name: string) => string): VmConfig {
  return rewritten(config, (field, value) =>
    FILE_FIELDS.has(field) && typeof value === "string" ? rename(value) : value,
  );
}

/** A `raw` image is taken byte for byte. Without a format, it is unpacked if it proves to be wrapped. */
export function withoutRawFormat(config: VmConfig, names: readonly string[]): VmConfig {
  return rewritten(config, (_field, value) => {
    const isImage = typeof value === "object" && value !== null && "file" in value && "format" in value;
    const isNamedRaw = isImage && value.format === "raw" && names.some((name) => name === value.file);
    return isNamedRaw ? { ...value, format: undefined } : value;
  });
}

/** The page writes to no file, so every image that the guest may write gets an overlay. */
export function withOverlays(config: VmConfig): VmConfig {
  return rewritten(config, (_field, value) => {
    const isImage = typeof value === "object" && value !== null && "snapshot" in value && "readOnly" in value;
    return isImage && !value.readOnly ? { ...value, snapshot: true } : value;
  });
}
