import { expect, test } from "vitest";
import { UserError } from "../../bus/user-error.ts";
import { resolveModel } from "./cpu-models.ts";
import { assemble, Guest, testProgram } from "./testing/guest.ts";

testProgram(
  "refuses control registers that make no sense",
  "protected",
  `
  .irp value, 0x80000000, 0x20000001
  mov $\\value, %eax
  try mov %eax, %cr0
  .endr
  .irp value, 1, 0x40000
  mov $\\value, %eax
  try mov %eax, %cr4
  .endr
  try mov %cr1, %eax
  try mov %eax, %cr5
  set_msr EFER, 0x100
  mov $0x80000001, %eax
  try mov %eax, %cr0`,
  [...Array(4).fill("#GP(0)"), "#UD", "#UD", "#GP(0)"],
);

testProgram(
  "keeps long mode's paging in place",
  "long",
  `
  xor %eax, %eax
  try mov %rax, %cr4
  msr_arguments EFER, 0
  try wrmsr
  mov $1 << 40, %rax
  try mov %rax, %cr3
  show_msr EFER`,
  ["#GP(0)", "#GP(0)", "#GP(0)", 0x500, 0],
);

testProgram(
  "has CR8, and all 64 bits of CR2",
  "long",
  `
  set_register %cr8, 9
  show64 %cr8
  mov $16, %eax
  try mov %rax, %cr8
  try mov %cr10, %rax
  mov $-2, %rbx
  mov %rbx, %cr2
  show64 %cr2`,
  [9n, "#GP(0)", "#UD", 0xffff_ffff_ffff_fffen],
);

testProgram(
  "sets and clears TS, and never clears PE with LMSW",
  "protected",
  `
  mov $8, %ax
  lmsw %ax
  smsw SCRATCH
  show SCRATCH
  try fninit
  clts
  try fninit
  show %cr0`,
  [0x19, "#NM", 0x6000_0011],
);

testProgram(
  "reads MSRs back, and unknown ones as zero",
  "long",
  `
  show_msr 0x277
  show_msr 0xfe
  show_msr 0x1b
  .irp number, 0x20f, 0x26f, 0x404, 0xc0000100, 0x12345
  set_msr \\number, 6, 7
  show_msr \\number
  .endr`,
  [0x7_0406, 0x7_0406, 0x508, 0, 0xfee0_0900, 0, 6, 7, 6, 7, 6, 7, 6, 7, 0, 0],
);

testProgram(
  "refuses bad values for MSRs",
  "long",
  `
  .irp number, 0x277, 0x1b, EFER, 0xc0000082, 0xc0000101, 0xc0000103
  msr_arguments \\number, 0, 0x20000
  try wrmsr
  .endr`,
  Array(6).fill("#GP(0)"),
);

testProgram(
  "keeps the time-stamp counter from user code under TSD",
  "long",
  `
  set_bits %cr4, 4
  rdtsc
  enter_user
  try rdtsc
  try rdtscp`,
  ["#GP(0)", "#GP(0)"],
);

test("the time-stamp counter counts nanoseconds from what was written to it", () => {
  const source = "set_msr 0x10, -1, 4; set_msr 0xc0000103, 7; hlt; rdtscp; show %eax; show %edx; show %ecx";
  const guest = new Guest(assemble("long", source));
  guest.nanoseconds = 500;
  guest.run();
  guest.nanoseconds = 1501.5;
  guest.cpu.cores[0].raiseNmi();
  guest.run();
  expect(guest.log.slice(-3)).toEqual([1000, 5, 7]);
});

const IDENTIFY = `
  xor %eax, %eax
  cpuid
  show %ebx
  mov $1, %eax
  cpuid
  show %eax
  show %ecx
  show %edx
  mov $0x80000001, %eax
  cpuid
  show %edx`;
const INTEL = 0x756e_6547;
const AMD = 0x6874_7541;

for (const [model, expected] of Object.entries({
  max: [INTEL, 0x3_0661, 0xc098_2201, 0x078b_fbfd, 0x2c10_0800],
  Nehalem: [INTEL, 0x1_06a3, 0x8098_2201, 0x078b_fbfd, 0x2010_0800],
  qemu64: [AMD, 0x6_0fb1, 0x8000_2001, 0x078b_fbfd, 0x2193_fbfd],
  coreduo: [INTEL, 0x6e8, 0x8000_0001, 0x0789_fbfd, 0x10_0000],
})) {
  testProgram(`identifies itself as ${model}`, "real", IDENTIFY, expected, { model });
}

testProgram(
  "reports its address sizes and its name",
  "real",
  `
  mov $0x80000008, %eax
  cpuid
  show %eax
  mov $0x80000002, %eax
  cpuid
  show %eax`,
  [0x3028, 0x6d72_6946],
);

testProgram(
  "lacks what its model lacks",
  "protected",
  `
  .irp bit, 0x100, 0x800
  msr_arguments EFER, \\bit
  try wrmsr
  .endr
  try rdtscp
  try popcnt %eax, %eax`,
  ["#GP(0)", "#GP(0)", "#UD", "#UD"],
  { model: "coreduo", features: { nx: false } },
);

test("flags are known by any of QEMU's spellings", () => {
  const { features } = resolveModel({
    model: "qemu64",
    features: { sse4_1: true, pni: false, lahf_lm: false, avx: false },
  });
  expect(["sse4.1", "sse3", "lahf-lm"].map((flag) => features.has(flag))).toEqual([true, false, false]);
});

test.each([
  ["pentium9", {}, "unknown CPU model 'pentium9'"],
  ["max", { warp: false }, "unknown CPU flag 'warp'"],
  ["max", { avx2: true }, "'avx2' is not implemented"],
])("a bad model or flag is named: %s %o", (model, features, message) => {
  expect(() => resolveModel({ model, features })).toThrow(UserError);
  expect(() => resolveModel({ model, features })).toThrow(message);
});
