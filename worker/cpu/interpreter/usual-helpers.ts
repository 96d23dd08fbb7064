import type { Helper } from "../emit/helper.ts";
import { IRET } from "../semantics/system/interrupt-return.ts";
import { CHECK_PERMISSION, READ_PORT, WRITE_PORT } from "../semantics/system/ports.ts";
import {
  CPUID,
  HLT,
  INVLPG,
  RDMSR,
  RDTSC,
  READ_EXTENDED_CONTROL,
  WRITE_CONTROL,
  WRMSR,
} from "../semantics/system/registers.ts";
import { LOAD_SEGMENT } from "../semantics/system/segment-loads.ts";
import { SYSCALL, SYSRET } from "../semantics/system/system-calls.ts";
import { reportException } from "../semantics/x87/pending.ts";

/** What a running kernel calls. Their numbers are their places here, so prebuilt handlers can have them. */
export const USUAL_HELPERS: readonly Helper[] = [
  IRET,
  CHECK_PERMISSION,
  READ_PORT,
  WRITE_PORT,
  CPUID,
  HLT,
  INVLPG,
  RDMSR,
  RDTSC,
  READ_EXTENDED_CONTROL,
  WRITE_CONTROL,
  WRMSR,
  LOAD_SEGMENT,
  SYSCALL,
  SYSRET,
  reportException,
];
