/** CPUID's feature flags, by QEMU's names. */

/** Lists a register's flags from bit 0 up, eight to a line. A dot is a bit with no name. */
function bits(...lines: string[]): readonly string[] {
  return lines.flatMap((line) => line.split(" "));
}

export const FEATURE_WORDS = {
  basicEdx: bits(
    "fpu vme de pse tsc msr pae mce",
    "cx8 apic . sep mtrr pge mca cmov",
    "pat pse36 pn clflush . ds acpi mmx",
    "fxsr sse sse2 ss ht tm ia64 pbe",
  ),
  basicEcx: bits(
    "sse3 pclmulqdq dtes64 monitor ds-cpl vmx smx est",
    "tm2 ssse3 cid . fma cx16 xtpr pdcm",
    ". pcid dca sse4.1 sse4.2 x2apic movbe popcnt",
    "tsc-deadline aes xsave . avx f16c rdrand hypervisor",
  ),
  powerEax: bits(". . arat"),
  structuredEbx: bits(
    "fsgsbase tsc-adjust sgx bmi1 hle avx2 . smep",
    "bmi2 erms invpcid rtm . . mpx .",
    "avx512f avx512dq rdseed adx smap avx512ifma pcommit clflushopt",
    "clwb intel-pt avx512pf avx512er avx512cd sha-ni avx512bw avx512vl",
  ),
  structuredEcx: bits(
    ". avx512vbmi umip pku . waitpkg avx512vbmi2 .",
    "gfni vaes vpclmulqdq avx512vnni avx512bitalg . avx512-vpopcntdq .",
    "la57 . . . . . rdpid .",
    "bus-lock-detect cldemote . movdiri movdir64b . sgxlc pks",
  ),
  structuredEdx: bits(
    ". . avx512-4vnniw avx512-4fmaps fsrm . . .",
    "avx512-vp2intersect . md-clear . . . serialize .",
    "tsx-ldtrk . . arch-lbr . . amx-bf16 avx512-fp16",
    "amx-tile amx-int8 spec-ctrl stibp . arch-capabilities core-capability ssbd",
  ),
  extendedEdx: bits(
    ". . . . . . . .",
    ". . . syscall . . . .",
    ". . . . nx . mmxext .",
    ". fxsr-opt pdpe1gb rdtscp . lm 3dnowext 3dnow",
  ),
  extendedEcx: bits(
    "lahf-lm cmp-legacy svm extapic cr8legacy abm sse4a misalignsse",
    "3dnowprefetch osvw ibs xop skinit wdt . lwp",
    "fma4 tce . nodeid-msr . tbm topoext perfctr-core",
  ),
  extendedPowerEdx: bits(". . . . . . . .", "invtsc"),
} as const;

/** Flags of leaves that no model here has. They can be turned off, as scripts for QEMU often do. */
const OTHER_FLAGS = bits(
  "xsaveopt xsavec xgetbv1 xsaves clzero xsaveerptr wbnoinvd ibpb",
  "ibrs amd-stibp amd-ssbd virt-ssbd amd-no-ssb npt nrip-save vgif",
  "kvm kvmclock kvm-pv-eoi kvm-pv-unhalt kvm-asyncpf kvm-steal-time",
);

const ALIASES = new Map([
  ["pni", "sse3"],
  ["sse4-1", "sse4.1"],
  ["sse4-2", "sse4.2"],
  ["pclmuldq", "pclmulqdq"],
  ["xd", "nx"],
  ["i64", "lm"],
  ["ffxsr", "fxsr-opt"],
]);

const KNOWN_FLAGS = new Set(
  [...Object.values(FEATURE_WORDS).flat(), ...OTHER_FLAGS].filter((name) => name !== "."),
);

/** The usual name for any spelling that QEMU takes, or nothing if there is no such flag. */
export function canonicalFlag(spelling: string): string | undefined {
  const dashed = spelling.replaceAll("_", "-");
  const name = ALIASES.get(dashed) ?? dashed;
  return KNOWN_FLAGS.has(name) ? name : undefined;
}

export function featureWord(word: keyof typeof FEATURE_WORDS, features: ReadonlySet<string>): number {
  return FEATURE_WORDS[word].reduce((value, name, bit) => (features.has(name) ? value + 2 ** bit : value), 0);
}
