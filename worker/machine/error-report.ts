/** The text that a user copies into a bug report after an internal error. */

import { version } from "../../package.json";
import type { VmConfig } from "../config/vm-config.ts";

/** As much as is known: a machine may have failed before it was built. */
export interface ReportSubject {
  readonly config?: VmConfig;
  describeRegisters?(): string;
}

interface HostGlobals {
  readonly navigator?: { readonly userAgent: string };
  readonly process?: { readonly version: string; readonly platform: string; readonly arch: string };
}

/** Settings whose text is one of our own words. Any other may be a path, an address or a password. */
const CHOICES = new Set([
  "clock",
  "controller",
  "display",
  "driveType",
  "format",
  "jit",
  "model",
  "once",
  "onReboot",
  "order",
  "protocol",
  "type",
]);
const WITHHELD = "*";

function describeHost(): string {
  const { navigator, process } = globalThis as HostGlobals;
  if (process) return `Node ${process.version} on ${process.platform} ${process.arch}`;
  return navigator?.userAgent ?? "an unknown host";
}

function describeConfig(config: VmConfig): string {
  return JSON.stringify(config, (key, value: unknown) =>
    typeof value === "string" && !CHOICES.has(key) ? WITHHELD : value,
  );
}

/** Only V8 starts a stack with the message. */
function describeError(error: unknown): string {
  const summary = String(error);
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  return stack.startsWith(summary) ? stack : `${summary}\n${stack}`;
}

function describeRegisters(subject: ReportSubject): string | undefined {
  try {
    return subject.describeRegisters?.();
  } catch {
    // The error may have left the processor in no state to be read.
    return undefined;
  }
}

export function errorReport(error: unknown, subject: ReportSubject = {}): string {
  const sections = [
    `Firmament ${version}\n${describeHost()}`,
    describeError(error),
    subject.config && `Configuration: ${describeConfig(subject.config)}`,
    describeRegisters(subject),
  ];
  return sections.flatMap((section) => section?.trimEnd() ?? []).join("\n\n");
}
