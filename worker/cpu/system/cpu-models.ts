/** The CPU models. Those with QEMU's names have its identities, and those of its flags that work here. */

import { UserError } from "../../bus/user-error.ts";
import { canonicalFlag } from "./feature-flags.ts";

export interface ModelOptions {
  readonly model: string;
  /** Flags to turn on or off, relative to the model. */
  readonly features: Readonly<Record<string, boolean>>;
}

export interface CpuModel {
  readonly vendor: "GenuineIntel" | "AuthenticAMD";
  /** Family, model and stepping, as leaf 1 encodes them. */
  readonly signature: number;
  readonly brand: string;
  readonly highestLeaf: number;
  readonly features: ReadonlySet<string>;
}

const COMMON = [
  ..."fpu de pse tsc msr pae mce cx8 apic sep mtrr pge mca cmov pat clflush".split(" "),
  ..."mmx fxsr sse sse2 sse3 nx hypervisor".split(" "),
];
const X86_64 = [...COMMON, "pse36", "cx16", "syscall", "lm", "lahf-lm"];
const X86_64_V2 = [...X86_64, "ssse3", "sse4.1", "sse4.2", "popcnt"];
export const IMPLEMENTED: ReadonlySet<string> = new Set([
  ...X86_64_V2,
  "rdrand",
  "rdtscp",
  "pdpe1gb",
  "erms",
  "arat",
  "invtsc",
]);

export const MODELS: ReadonlyMap<string, CpuModel> = new Map<string, CpuModel>(
  Object.entries({
    // Family 6, model 0x36 is a 64-bit core that runs in order. Guests then leave out their defences against
    // speculative execution, which would cost time and mean nothing on an emulated CPU.
    max: {
      vendor: "GenuineIntel",
      signature: 0x3_0661,
      brand: "Firmament Virtual CPU",
      highestLeaf: 0x16,
      features: IMPLEMENTED,
    },
    Nehalem: {
      vendor: "GenuineIntel",
      signature: 0x1_06a3,
      brand: "Intel Core i7 9xx (Nehalem Class Core i7)",
      highestLeaf: 0xb,
      features: new Set(X86_64_V2),
    },
    qemu64: {
      vendor: "AuthenticAMD",
      signature: 0x6_0fb1,
      brand: "QEMU Virtual CPU version 2.5+",
      highestLeaf: 0xd,
      features: new Set(X86_64),
    },
    coreduo: {
      vendor: "GenuineIntel",
      signature: 0x6e8,
      brand: "Genuine Intel(R) CPU           T2600  @ 2.16GHz",
      highestLeaf: 0xa,
      features: new Set(COMMON),
    },
  } satisfies Record<string, CpuModel>),
);

export function resolveModel(options: ModelOptions): CpuModel {
  const model = MODELS.get(options.model);
  if (!model) {
    throw new UserError(`unknown CPU model '${options.model}': choose from ${[...MODELS.keys()].join(", ")}`);
  }
  const features = new Set(model.features);
  for (const [spelling, enabled] of Object.entries(options.features)) {
    const flag = canonicalFlag(spelling);
    if (flag === undefined) {
      throw new UserError(`unknown CPU flag '${spelling}'`);
    }
    if (!enabled) {
      features.delete(flag);
    } else if (IMPLEMENTED.has(flag)) {
      features.add(flag);
    } else {
      throw new UserError(`the CPU flag '${spelling}' is not implemented`);
    }
  }
  return { ...model, features };
}
