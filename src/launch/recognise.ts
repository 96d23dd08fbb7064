/** Gives each of the user's files a role, by its content. A name counts only where an image asks for it. */

import type { BootRecords } from "../../worker/block/boot/boot-records.ts";
import { SECTOR_SIZE } from "../../worker/block/disk.ts";
import { findByName } from "../../worker/block/names.ts";
import type { ContentKind } from "../../worker/block/probe.ts";
import { FORMAT_NAMES, type ImageFormat } from "../../worker/block/signatures.ts";
import type { LocalSource } from "../../worker/browser/protocol.ts";
import type { BootFile } from "../../worker/browser/storage/boot-files.ts";
import type { Examination } from "../../worker/browser/storage/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { type BroughtDescriptor, readDescriptor, withDescriptors } from "./descriptors.ts";
import { FOLDER_DESCRIPTION } from "./folders.ts";
import { type Part, unusedKey } from "./launch.ts";
import { withServedFiles } from "./network-boot.ts";
import { isOfNoKnownKind, type Role } from "./roles.ts";

export const MULTIBOOT_DESCRIPTION = "Multiboot kernel";
const DEEPEST_WRAPPING = 3;

const KINDS: Record<ContentKind | "folder", { readonly role: Role; readonly description: string }> = {
  firmware: { role: "firmware", description: "UEFI firmware" },
  "firmware-code": { role: "firmware-code", description: "UEFI firmware code" },
  "firmware-variables": { role: "firmware-variables", description: "UEFI variable store" },
  rom: { role: "rom", description: "BIOS ROM" },
  kernel: { role: "kernel", description: "Linux kernel" },
  "multiboot-kernel": { role: "kernel", description: MULTIBOOT_DESCRIPTION },
  "elf-kernel": { role: "kernel", description: "ELF kernel" },
  "option-rom": { role: "option-rom", description: "Option ROM" },
  "display-rom": { role: "display-rom", description: "VGA BIOS" },
  initrd: { role: "initrd", description: "Initial RAM disk" },
  "efi-application": { role: "kernel", description: "EFI application" },
  "pxe-image": { role: "network-file", description: "PXE image" },
  "ipxe-script": { role: "network-file", description: "iPXE script" },
  certificate: { role: "certificate", description: "Certificate" },
  iso: { role: "cd-rom", description: "CD image" },
  disk: { role: "disk", description: "Disk" },
  folder: { role: "shared-folder", description: FOLDER_DESCRIPTION },
};

/** A file with a role, and what is known of its content. */
export interface Item extends Part {
  readonly role: Role;
  readonly kind?: keyof typeof KINDS;
  readonly format?: ImageFormat;
  readonly diskSize?: number;
  readonly boot?: BootRecords;
  readonly pciVendor?: number;
  readonly bootFiles?: readonly BootFile[];
  /** On the file that holds firmware's code, if it was brought with a descriptor. */
  readonly descriptor?: FirmwareDescriptor;
}

export interface Examiner {
  examine(file: File, companions?: readonly File[]): Promise<Examination>;
  /** The largest file comes first. */
  unpack(file: File): Promise<LocalSource[]>;
}

type Content = Exclude<Examination, { kind: "wrapped" }>;

interface Finding {
  readonly source: LocalSource;
  /** An error counts only if the file has to stand alone: an extent of zero length is a fine extent. */
  readonly content: Content | UserError;
  /** It came in an archive, beside a larger file, and may be no more than a note or a checksum. */
  readonly isBystander: boolean;
}

async function findIn(
  source: LocalSource,
  examiner: Examiner,
  isBystander = false,
  depth = 0,
): Promise<Finding[]> {
  const content = await examiner.examine(source.file).catch((error: unknown) => {
    if (error instanceof UserError) return error;
    throw error;
  });
  if (content instanceof UserError || content.kind !== "wrapped") {
    return [{ source, content, isBystander }];
  }
  if (depth === DEEPEST_WRAPPING) {
    throw new UserError(`${source.file.name} is packed too many times over. Unpack it first.`);
  }
  const findings: Finding[] = [];
  for (const [index, inner] of (await examiner.unpack(source.file)).entries()) {
    findings.push(...(await findIn(inner, examiner, isBystander || index > 0, depth + 1)));
  }
  return findings;
}

function describe({ kind, format }: Content): string {
  if (kind === "disk") return format === "raw" ? "Raw disk" : `${FORMAT_NAMES[format]} disk`;
  return KINDS[kind].description + (format === "raw" ? "" : `, as ${FORMAT_NAMES[format]}`);
}

/** For each file that an image among them needs, the name of that image. */
function findSupporters(findings: readonly Finding[]): Map<Finding, string> {
  const supporters = new Map<Finding, string>();
  for (const finding of findings) {
    const { name } = finding.source.file;
    const others = findings.filter((other) => other !== finding);
    const names = others.map((other) => other.source.file.name);
    for (const need of finding.content instanceof UserError ? [] : finding.content.needs) {
      const found = findByName(need, names);
      if (found === undefined) {
        throw new UserError(`${name} needs the file ${need}, which is missing. Bring them together.`);
      }
      supporters.set(others[names.indexOf(found)], name);
    }
  }
  if (findings.length > 0 && supporters.size === findings.length) {
    throw new UserError(`${findings[0].source.file.name} is a backing file of its own backing file.`);
  }
  return supporters;
}

function roleFor({ source, content, isBystander }: Finding): Omit<Item, "key" | "source"> {
  const unused = { role: "spare", description: "Not an image" } as const;
  if (content instanceof UserError) {
    if (isBystander) return unused;
    throw content;
  }
  const { kind, format, diskSize, boot, pciVendor, bootFiles } = content;
  if (isBystander && kind === "disk" && format === "raw" && source.file.size % SECTOR_SIZE !== 0)
    return unused;
  const role = kind === "iso" && boot?.drive !== undefined && boot.drive !== "cd" ? "disk" : KINDS[kind].role;
  return { role, description: describe(content), kind, format, diskSize, boot, pciVendor, bootFiles };
}

/** An image that needs other files shows its boot records only together with them. */
async function inCompany(finding: Finding, all: readonly Finding[], examiner: Examiner): Promise<Finding> {
  if (finding.content instanceof UserError || finding.content.needs.length === 0) return finding;
  const content = await examiner.examine(
    finding.source.file,
    all.map(({ source }) => source.file),
  );
  return content.kind === "wrapped" ? finding : { ...finding, content };
}

/** What comes with a Multiboot kernel and is of no known kind is its module. */
function withModules(items: readonly Item[]): readonly Item[] {
  if (!items.some(({ kind }) => kind === "multiboot-kernel")) return items;
  return items.map(
    (item): Item =>
      isOfNoKnownKind(item) || item.kind === "elf-kernel"
        ? { ...item, role: "module", description: "Multiboot module" }
        : item,
  );
}

/** Unpacks what is wrapped. Rejects for a file that is of no use, and for an image whose other files are missing. */
export async function recognise(sources: readonly LocalSource[], examiner: Examiner): Promise<Item[]> {
  const findings: Finding[] = [];
  const descriptors: BroughtDescriptor[] = [];
  for (const source of sources) {
    for (const finding of await findIn(source, examiner)) {
      const descriptor = await readDescriptor(finding.source.file, finding.source === source);
      if (descriptor) descriptors.push(descriptor);
      else findings.push(finding);
    }
  }
  const supporters = findSupporters(findings);
  const items: Item[] = [];
  for (const finding of findings) {
    const supported = supporters.get(finding);
    const use = supported
      ? { role: "spare" as const, description: `Part of ${supported}` }
      : roleFor(await inCompany(finding, findings, examiner));
    items.push({ key: unusedKey(finding.source.file.name, items), source: finding.source, ...use });
  }
  return withDescriptors(withModules(withServedFiles(items)), descriptors);
}

/** A part of an existing machine, in the role that the user has given it, whatever it looks like. */
export async function itemInRole(part: Part, role: Role, examiner: Examiner): Promise<Item> {
  const { source } = part;
  const content =
    source.type === "local" ? await examiner.examine(source.file).catch(() => undefined) : undefined;
  if (!content || content.kind === "wrapped") return { ...part, role };
  const { kind, format, diskSize, bootFiles } = content;
  return { ...part, role, kind, format, diskSize, bootFiles };
}
