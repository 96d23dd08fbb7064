import { IMPLEMENTED, MODELS } from "../cpu/system/cpu-models.ts";

const LINE_OF_FLAGS = /\S.{0,74}(?= |$)/g;

/** What `-cpu help` prints, laid out as QEMU's is. */
export function listCpuModels(): string {
  const flags = [...IMPLEMENTED].toSorted().join(" ");
  return [
    "Available CPUs:",
    ...Array.from(MODELS, ([name, { brand }]) => `x86 ${name.padEnd(20)}  ${brand}`),
    "",
    "Recognized CPUID flags:",
    ...Array.from(flags.matchAll(LINE_OF_FLAGS), ([line]) => `  ${line}`),
  ].join("\n");
}
