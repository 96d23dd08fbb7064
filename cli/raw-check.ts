import { UserError } from "../worker/bus/user-error.ts";
import type { DeviceConfig } from "../worker/config/vm-config.ts";
import { NodeFiles } from "./files.ts";

const SAMPLE_SIZE = 512;
const CONVERT = "convert it with `qemu-img convert -O raw`";

/** How files that are not raw disks begin, one character to a byte. */
const SIGNATURES: [start: RegExp, what: string, advice: string][] = [
  [/^QFI\xfb/, "a qcow2 image", CONVERT],
  [/^(KDMV|# Disk DescriptorFile)/, "a VMDK image", CONVERT],
  [/^conectix/, "a VHD image", CONVERT],
  [/^vhdxfile/, "a VHDX image", CONVERT],
  [/^.{64}\x7f\x10\xda\xbe/s, "a VDI image", CONVERT],
  [/^(\x1f\x8b\x08|\xfd7zXZ\0|\x28\xb5\x2f\xfd|PK\x03\x04|BZh\d1AY&SY)/, "compressed", "unpack it"],
  [/^(\xef\xbb\xbf)?\s*<(!doctype html|html)/i, "a web page", "download the image again"],
];

async function readStart(path: string): Promise<string> {
  const file = await new NodeFiles().open(path, false);
  try {
    const sample = Buffer.alloc(SAMPLE_SIZE);
    await file.read(0, sample);
    return sample.toString("latin1");
  } finally {
    await file.close();
  }
}

/** Refuses a disk without `format=` that is plainly not raw. A guest would find it blank, and ruin it. */
export async function checkRawDisks(devices: readonly DeviceConfig[]): Promise<void> {
  for (const { image } of devices.filter((device) => device.image.format === undefined)) {
    const start = await readStart(image.file);
    for (const [signature, what, advice] of SIGNATURES) {
      if (signature.test(start)) {
        throw new UserError(
          `${image.file}: is ${what}, not a raw disk; ${advice}, or insist with format=raw`,
        );
      }
    }
  }
}
