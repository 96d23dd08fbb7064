/** Tells GDB which registers there are (GDB's manual, appendix G). */

import type { Architecture, ShownRegister } from "./architecture.ts";

const FLAGS = {
  CF: 0,
  PF: 2,
  AF: 4,
  ZF: 6,
  SF: 7,
  TF: 8,
  IF: 9,
  DF: 10,
  OF: 11,
  NT: 14,
  RF: 16,
  VM: 17,
  AC: 18,
};

/** Each view of an XMM register: its name, and the type and count of its elements. */
const LANES = [
  ["v4_float", "ieee_single", 4],
  ["v2_double", "ieee_double", 2],
  ["v16_int8", "int8", 16],
  ["v8_int16", "int16", 8],
  ["v4_int32", "int32", 4],
  ["v2_int64", "int64", 2],
] as const;

const FLAGS_TYPE = [
  '<flags id="eflags" size="4">',
  ...Object.entries(FLAGS).map(([name, bit]) => `<field name="${name}" start="${bit}" end="${bit}"/>`),
  "</flags>",
];

const VECTOR_TYPE = [
  ...LANES.map(([name, type, count]) => `<vector id="${name}" type="${type}" count="${count}"/>`),
  '<union id="xmm">',
  ...LANES.map(([name]) => `<field name="${name}" type="${name}"/>`),
  '<field name="uint128" type="uint128"/>',
  "</union>",
];

const TYPES_BY_NAME: Record<string, string> = {
  rip: "code_ptr",
  rsp: "data_ptr",
  rbp: "data_ptr",
  eip: "code_ptr",
  esp: "data_ptr",
  ebp: "data_ptr",
  eflags: "eflags",
};
const TYPES_BY_BITS: Record<number, string> = { 32: "int32", 64: "int64", 80: "i387_ext", 128: "xmm" };

function describe({ name, bits }: ShownRegister): string {
  return `<reg name="${name}" bitsize="${bits}" type="${TYPES_BY_NAME[name] ?? TYPES_BY_BITS[bits]}"/>`;
}

/** In the order of the registers. */
const FEATURES = [
  { name: "org.gnu.gdb.i386.core", groups: ["general", "segment", "x87"], types: FLAGS_TYPE },
  { name: "org.gnu.gdb.i386.sse", groups: ["sse"], types: VECTOR_TYPE },
  { name: "org.gnu.gdb.i386.segments", groups: ["base"], types: [] },
  { name: "firmament.system", groups: ["control"], types: [] },
];

export function describeTarget(architecture: Architecture): string {
  const features = FEATURES.flatMap(({ name, groups, types }) => {
    const registers = architecture.registers.filter(({ group }) => groups.includes(group));
    if (registers.length === 0) return [];
    return [`<feature name="${name}">`, ...types, ...registers.map(describe), "</feature>"];
  });
  return [
    '<?xml version="1.0"?>',
    '<target version="1.0">',
    `<architecture>${architecture.name}</architecture>`,
    ...features,
    "</target>",
  ].join("\n");
}
