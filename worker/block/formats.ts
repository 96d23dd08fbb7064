/** By QEMU's names, in which `vpc` is VHD. */
export const IMAGE_FORMATS = ["raw", "qcow2", "vmdk", "vpc", "vhdx", "vdi"] as const;
export type ImageFormat = (typeof IMAGE_FORMATS)[number];

export const FORMAT_NAMES: Record<ImageFormat, string> = {
  raw: "raw",
  qcow2: "qcow2",
  vmdk: "VMDK",
  vpc: "VHD",
  vhdx: "VHDX",
  vdi: "VDI",
};
