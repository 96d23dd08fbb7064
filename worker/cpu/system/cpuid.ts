/** The leaves of CPUID. Each CPU is a package of its own, with one core and one thread. */

import { KIB } from "../../bus/layout.ts";
import { LINEAR_ADDRESS_BITS, PHYSICAL_ADDRESS_BITS } from "../architecture.ts";
import type { Core } from "../core.ts";
import type { CpuModel } from "./cpu-models.ts";
import { featureWord } from "./feature-flags.ts";

/** EAX, EBX, ECX and EDX. */
export type Leaf = readonly [number, number, number, number];

const EMPTY: Leaf = [0, 0, 0, 0];
const HYPERVISOR = 0x4000_0000;
const EXTENDED = 0x8000_0000;
const HIGHEST_EXTENDED = EXTENDED + 8;
const BRAND = EXTENDED + 2;
/** The signature by which guests know the machine that QEMU emulates. */
const HYPERVISOR_SIGNATURE = "TCGTCGTCGTCG";
const APIC_FLAG = 1 << 9;
const APIC_ENABLED = 1 << 11;
/** The flags of leaf 1 that AMD repeats in leaf 0x80000001. */
const REPEATED_BY_AMD = 0x0183_f3ff;
/** The rate of the time-stamp counter, and of the APIC timer before its divider. */
const CLOCK_MHZ = 1000;
const LINE_SIZE = 64;

/** There are no caches, but programs size their buffers by these. */
const CACHES = [
  { type: 1, level: 1, ways: 8, size: 32 * KIB },
  { type: 2, level: 1, ways: 8, size: 32 * KIB },
  { type: 3, level: 2, ways: 8, size: 2048 * KIB },
  { type: 3, level: 3, ways: 16, size: 16384 * KIB },
];
/** The same caches, in the encodings of leaf 2 and of AMD's two leaves. */
const CACHE_DESCRIPTORS: Leaf = [1, 0, 0x4d, 0x2c_307d];
const AMD_LEVEL_1: Leaf = [0x01ff_01ff, 0x01ff_01ff, 0x2008_0140, 0x2008_0140];
const AMD_LEVELS_2_AND_3: Leaf = [0, 0x4200_4200, 0x0800_6140, 0x0080_8140];
const SELF_INITIALISING = 1 << 8;

export function cpuid(core: Core, leaf: number, subleaf: number): Leaf {
  const { model } = core.system;
  if (leaf <= model.highestLeaf) {
    return basicLeaf(core, leaf, subleaf);
  }
  if (leaf >= EXTENDED && leaf <= HIGHEST_EXTENDED) {
    return extendedLeaf(core, leaf);
  }
  if (leaf === HYPERVISOR && model.features.has("hypervisor")) {
    const [ebx, ecx, edx] = textWords(HYPERVISOR_SIGNATURE);
    return [HYPERVISOR, ebx, ecx, edx];
  }
  return model.vendor === "GenuineIntel" ? basicLeaf(core, model.highestLeaf, subleaf) : EMPTY;
}

function basicLeaf(core: Core, leaf: number, subleaf: number): Leaf {
  const { model, features } = core.system;
  const { id } = core.wiring.apic;
  switch (leaf) {
    case 0:
      return vendorLeaf(model, model.highestLeaf);
    case 1:
      return [
        model.signature,
        id * 2 ** 24 + ((LINE_SIZE / 8) << 8),
        featureWord("basicEcx", features),
        basicEdx(core),
      ];
    case 2:
      return CACHE_DESCRIPTORS;
    case 4:
      return cacheLeaf(subleaf);
    case 6:
      return [featureWord("powerEax", features), 0, 0, 0];
    case 7:
      return subleaf === 0 ? structuredLeaf(features) : EMPTY;
    case 0xb:
      return topologyLeaf(subleaf & 0xff, id);
    case 0x15:
      return [1, 1, CLOCK_MHZ * 1e6, 0];
    case 0x16:
      return [CLOCK_MHZ, CLOCK_MHZ, CLOCK_MHZ, 0];
    default:
      return EMPTY;
  }
}

function extendedLeaf(core: Core, leaf: number): Leaf {
  const { model, features } = core.system;
  switch (leaf - EXTENDED) {
    case 0:
      return vendorLeaf(model, HIGHEST_EXTENDED);
    case 1: {
      const repeated = model.vendor === "AuthenticAMD" ? basicEdx(core) & REPEATED_BY_AMD : 0;
      return [
        model.signature,
        0,
        featureWord("extendedEcx", features),
        featureWord("extendedEdx", features) + repeated,
      ];
    }
    case 5:
      return AMD_LEVEL_1;
    case 6:
      return AMD_LEVELS_2_AND_3;
    case 7:
      return [0, 0, 0, featureWord("extendedPowerEdx", features)];
    case 8:
      return [PHYSICAL_ADDRESS_BITS | ((features.has("lm") ? LINEAR_ADDRESS_BITS : 32) << 8), 0, 0, 0];
    default:
      return textWords(model.brand.slice(16 * (leaf - BRAND)));
  }
}

/** An APIC that its MSR disables is not reported. */
function basicEdx({ system, wiring }: Core): number {
  const word = featureWord("basicEdx", system.features);
  return wiring.apic.baseRegister & APIC_ENABLED ? word : (word & ~APIC_FLAG) >>> 0;
}

function structuredLeaf(features: ReadonlySet<string>): Leaf {
  return [
    0,
    featureWord("structuredEbx", features),
    featureWord("structuredEcx", features),
    featureWord("structuredEdx", features),
  ];
}

function vendorLeaf({ vendor }: CpuModel, highestLeaf: number): Leaf {
  const [ebx, edx, ecx] = textWords(vendor);
  return [highestLeaf, ebx, ecx, edx];
}

function cacheLeaf(index: number): Leaf {
  if (index >= CACHES.length) {
    return EMPTY;
  }
  const { type, level, ways, size } = CACHES[index];
  const sets = size / ways / LINE_SIZE;
  return [type | (level << 5) | SELF_INITIALISING, (LINE_SIZE - 1) | ((ways - 1) << 22), sets - 1, 0];
}

/** Level 0 is of threads, type 1; level 1 is of cores, type 2. */
function topologyLeaf(level: number, id: number): Leaf {
  return level < 2 ? [0, 1, level | ((level + 1) << 8), id] : [0, 0, level, id];
}

/** The first 16 characters, padded with zeros. */
function textWords(text: string): Leaf {
  const bytes = Uint8Array.from({ length: 16 }, (_, index) => text.codePointAt(index) ?? 0);
  const [first, second, third, fourth] = new Uint32Array(bytes.buffer);
  return [first, second, third, fourth];
}
