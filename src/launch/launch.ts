import type { FileSource, MachinePlan } from "../../worker/browser/protocol.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";

/** A file of a machine, and what it was taken for. */
export interface Part {
  /** What the configuration, or the image that it backs, calls it. A file's own name, unless that is taken. */
  readonly key: string;
  readonly description: string;
  readonly source: FileSource;
}

/** A machine that is ready to boot, with what the page says about it. */
export interface Launch {
  readonly title: string;
  readonly config: VmConfig;
  /** Every file that the configuration names, then any backing files and extents. */
  readonly parts: readonly Part[];
  /** The state to go on from, in place of a power-on. */
  readonly snapshot?: FileSource;
  /** Set for a saved machine, whose writes are kept. A launch that comes from a link never has it. */
  readonly savedId?: string;
  /** For this run alone: neither a link nor a saved machine keeps it. */
  readonly startPaused?: boolean;
}

export function planOf({ config, parts, snapshot, savedId, startPaused }: Launch): MachinePlan {
  return {
    config,
    files: new Map(parts.map((part) => [part.key, part.source])),
    snapshot,
    savedId,
    startPaused,
  };
}

export function nameOf({ key, source }: Part): string {
  return source.type === "local" ? source.file.name : key;
}

/** Unknown for a file that only a URL names. */
export function sizeOf({ source }: Part): number | undefined {
  switch (source.type) {
    case "local":
      return source.file.size;
    case "download":
      return source.size;
    case "remote":
      return undefined;
  }
}

/** `name`, or else `name (2)` and so on. */
export function unusedKey(name: string, others: readonly { readonly key: string }[]): string {
  for (let number = 1; ; number++) {
    const key = number === 1 ? name : `${name} (${number})`;
    if (!others.some((other) => other.key === key)) return key;
  }
}

export function localFilesOf(launch: Launch | undefined): File[] {
  return (launch?.parts ?? []).flatMap(({ source }) => (source.type === "local" ? [source.file] : []));
}
