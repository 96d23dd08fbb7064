import type { FileSource, MachinePlan } from "../../worker/browser/protocol.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";

/** A file of a machine, and what it was taken for. */
export interface Part {
  /** What the configuration calls it. */
  readonly key: string;
  readonly description: string;
  readonly source: FileSource;
}

/** A machine that is ready to boot, with what the page says about it. */
export interface Launch {
  readonly title: string;
  readonly config: VmConfig;
  readonly parts: readonly Part[];
}

export function planOf({ config, parts }: Launch): MachinePlan {
  return { config, files: new Map(parts.map((part) => [part.key, part.source])) };
}

export function nameOf({ key, source }: Part): string {
  return source.type === "local" ? source.file.name : key;
}

export function sizeOf({ source }: Part): number {
  return source.type === "local" ? source.file.size : source.size;
}
