import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { Ich9Lpc } from "../devices/chipset/ich9-lpc.ts";
import type { Q35HostBridge } from "../devices/chipset/q35-host-bridge.ts";
import { addQ35Smram } from "../devices/chipset/q35-smram.ts";
import { SmiFeatures } from "../devices/chipset/smi-features.ts";
import type { Pc } from "./pc.ts";

const DEFAULT_EXTENDED_TSEG_MIB = 16;

/** Gives the chipset its SMRAM and a way to raise SMIs. */
export function addSmm(
  pc: Pc,
  { hostBridge, lpc }: { readonly hostBridge: Q35HostBridge; readonly lpc: Ich9Lpc },
  { extendedTsegMiB = DEFAULT_EXTENDED_TSEG_MIB }: VmConfig["board"],
): void {
  const { lowRam } = pc.ram;
  if (extendedTsegMiB * MIB >= lowRam) {
    throw new UserError(`a TSEG of ${extendedTsegMiB} MiB leaves nothing of ${lowRam / MIB} MiB of low RAM`);
  }
  addQ35Smram(hostBridge.pci, { lowRam, extendedTsegMiB });
  const features = new SmiFeatures(pc.fwCfg);
  pc.add(features);
  lpc.connectSmi(() => pc.raiseSmi(features.broadcast ? "all" : "running"));
}
