/** Tells the container of a file by its content. A name is never consulted. */

/** By QEMU's names, in which `vpc` is VHD. */
export const IMAGE_FORMATS = ["raw", "qcow2", "vmdk", "vpc", "vhdx", "vdi"] as const;
export type ImageFormat = (typeof IMAGE_FORMATS)[number];
export type Wrapper = "gzip" | "xz" | "zstd" | "zip";

export const FORMAT_NAMES: Record<ImageFormat, string> = {
  raw: "raw",
  qcow2: "qcow2",
  vmdk: "VMDK",
  vpc: "VHD",
  vhdx: "VHDX",
  vdi: "VDI",
};
