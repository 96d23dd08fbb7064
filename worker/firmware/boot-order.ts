import type { GeometryConfig } from "../config/geometry.ts";
import type { BootDevice } from "./description.ts";

function pciPath(kind: string, slot: number, pciFunction: number): string {
  const unit = pciFunction === 0 ? [slot] : [slot, pciFunction];
  return `/pci@i0cf8/${kind}@${unit.map((part) => part.toString(16)).join(",")}`;
}

export function virtioBlkBootPath(slot: number, pciFunction: number): string {
  return `${pciPath("scsi", slot, pciFunction)}/disk@0,0`;
}

export function networkBootPath(slot: number, pciFunction: number): string {
  return `${pciPath("ethernet", slot, pciFunction)}/ethernet-phy@0`;
}

export function ahciBootPath(slot: number, pciFunction: number, port: number): string {
  return `${pciPath("pci8086,2922", slot, pciFunction)}/drive@${port}/disk@0`;
}

/** `file` is the ROM's name in fw_cfg. */
export function romBootPath(file: string): string {
  return `/rom@${file}`;
}

export function ideBootPath(slot: number, pciFunction: number, channel: number, unit: number): string {
  return `${pciPath("ide", slot, pciFunction)}/drive@${channel}/disk@${unit}`;
}

export function floppyBootPath(bridgeSlot: number, bridgeFunction: number, unit: number): string {
  return `${pciPath("isa", bridgeSlot, bridgeFunction)}/fdc@03f0/floppy@${unit}`;
}

/** The contents of `bios-geometry`. */
export function buildBiosGeometry(geometries: ReadonlyMap<string, GeometryConfig>): Uint8Array {
  const lines = Array.from(
    geometries,
    ([path, { cylinders, heads, sectorsPerTrack }]) => `${path} ${cylinders} ${heads} ${sectorsPerTrack}`,
  );
  return new TextEncoder().encode(`${lines.join("\n")}\0`);
}

/** The contents of `bootorder`. Empty, it leaves the order to the firmware. */
export function buildBootOrder(devices: readonly BootDevice[], strict = false): Uint8Array {
  const paths = devices.toSorted((a, b) => a.bootIndex - b.bootIndex).map((device) => device.path);
  if (strict && paths.length > 0) paths.push("HALT");
  return new TextEncoder().encode(paths.length === 0 ? "" : `${paths.join("\n")}\0`);
}
