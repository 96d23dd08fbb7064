import type { Extent } from "../../block/disk.ts";
import type { JobOptions } from "../../block/progress.ts";
import type { Board } from "../../boards/board.ts";
import { type Area, MIB, PAGE_SIZE } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import { UserError } from "../../bus/user-error.ts";
import type { VmConfig } from "../../config/vm-config.ts";
import type { MachineFiles, OpenDisk } from "../files.ts";
import { CopyFinder, type Stretch } from "./copies.ts";
import {
  type Description,
  DESCRIPTION_SECTION,
  flashImages,
  loadedSizeOf,
  MOST_LOADED_BYTES,
  type Section,
} from "./description.ts";
import { changesOf, disksOf, takeSamples } from "./disks.ts";
import { FOLDER_SECTION } from "./folders.ts";
import { LARGEST_BLOCK } from "./lz4.ts";
import { encodeState } from "./machine-state.ts";
import { type Originals, RecordWriter } from "./records.ts";
import type { SnapshotSink } from "./sink.ts";

/** A machine that is paused, with no request in flight. */
export interface StillMachine {
  readonly config: VmConfig;
  readonly board: Board;
  readonly files: MachineFiles;
  readonly time: number;
  readonly wallTime: number;
  /** Lets the host run, and throws if the machine has been turned off. */
  breathe(): Promise<void>;
}

/** A section, the ranges of it that are stored, and a way to read them. */
interface Source {
  readonly section: Section;
  readonly extents: readonly Extent[];
  /** All of it, if it is at hand. */
  readonly bytes?: Uint8Array;
  read(offset: number, target: Uint8Array): Promise<void> | void;
}

function copyingFrom(bytes: Uint8Array): Source["read"] {
  return (offset, target) => target.set(bytes.subarray(offset, offset + target.length));
}

function wholeSource(kind: string, name: string, bytes: Uint8Array): Source {
  const size = bytes.length;
  return {
    section: { kind, name, size },
    extents: [{ offset: 0, length: size }],
    bytes,
    read: copyingFrom(bytes),
  };
}

function isZeroPage(words: Uint32Array, address: number): boolean {
  for (let index = address / 4; index < (address + PAGE_SIZE) / 4; index++) {
    if (words[index] !== 0) return false;
  }
  return true;
}

/** RAM that was never written is not even read, which would make the host back it. */
function usedPages(map: MemoryMap, area: Area): Extent[] {
  const { memory } = map;
  const runs: { offset: number; length: number }[] = [];
  for (let offset = 0; offset < area.size; offset += PAGE_SIZE) {
    const address = area.start + offset;
    if ((area === memory.ram && !map.everWritten(address)) || isZeroPage(memory.words, address)) continue;
    const last = runs.at(-1);
    if (last && last.offset + last.length === offset) last.length += PAGE_SIZE;
    else runs.push({ offset, length: PAGE_SIZE });
  }
  return runs;
}

function memorySource(map: MemoryMap, name: string, area: Area): Source {
  return {
    section: { kind: "memory", name, size: area.size },
    extents: usedPages(map, area),
    read: copyingFrom(map.memory.slice(area)),
  };
}

async function diskSource(opened: OpenDisk): Promise<Source> {
  const { image, disk } = opened;
  const extents = await changesOf(opened);
  return {
    section: { kind: "disk", name: image.file, size: disk.size, samples: await takeSamples(opened, extents) },
    extents,
    read: (offset, target) => disk.read(offset, target),
  };
}

/** A folder that is shared under several tags is stored once. */
function folderSources({ folders }: MachineFiles): Source[] {
  const byName = new Map(folders.map(({ name, folder }) => [name, folder]));
  return [...byName].flatMap(([name, folder]): Source[] => {
    const pack = folder.pack?.();
    if (!pack) return [];
    const { size } = pack;
    const read: Source["read"] = (offset, target) => pack.read(offset, target);
    return [{ section: { kind: FOLDER_SECTION, name, size }, extents: [{ offset: 0, length: size }], read }];
  });
}

async function sourcesOf({ config, board, files, time }: StillMachine): Promise<Source[]> {
  const { memory } = board.map;
  const held = new Map(files.wholeFiles);
  flashImages(config).forEach(({ file }, unit) => held.set(file, memory.slice(board.flash[unit])));
  return [
    wholeSource("state", "machine", encodeState(board, time)),
    ...Array.from(held, ([name, bytes]) => wholeSource("file", name, bytes)),
    ...Array.from(files.roms, ([name, bytes]) => wholeSource("rom", name, bytes)),
    ...folderSources(files),
    ...Object.entries(board.memories).map(([name, area]) => memorySource(board.map, name, area)),
    ...(await Promise.all(disksOf(files, config).map(diskSource))),
  ];
}

function* blocksOf(extents: readonly Extent[]): Generator<Extent> {
  for (const { offset, length } of extents) {
    for (let done = 0; done < length; done += LARGEST_BLOCK) {
      yield { offset: offset + done, length: Math.min(LARGEST_BLOCK, length - done) };
    }
  }
}

/** The snapshot's copies of flash images are raw, whatever the originals were. */
function withoutFlashFormats(config: VmConfig): VmConfig {
  const [code, variables] = flashImages(config).map((image) => ({ ...image, format: undefined }));
  return code ? { ...config, firmware: { type: "flash", code, variables } } : config;
}

function describe({ config, wallTime }: StillMachine, sources: readonly Source[]): Uint8Array {
  const description: Description = {
    savedAt: wallTime,
    config: withoutFlashFormats(config),
    sections: sources.map(({ section }) => section),
  };
  if (loadedSizeOf(description) > MOST_LOADED_BYTES) {
    throw new UserError(
      `a snapshot holds at most ${MOST_LOADED_BYTES / MIB} MiB of firmware, kernel and fw_cfg files`,
    );
  }
  const json = new TextEncoder().encode(JSON.stringify(description));
  if (json.length > LARGEST_BLOCK)
    throw new UserError("the machine's configuration is too long for a snapshot");
  return json;
}

function originalsOf(sources: readonly Source[]): Originals {
  const originals = new Map<number, Uint8Array>();
  for (const [index, { section, bytes }] of sources.entries()) {
    if (section.kind === "file" && bytes) originals.set(index + 1, bytes);
  }
  return originals;
}

async function writeBlock(
  writer: RecordWriter,
  section: number,
  offset: number,
  block: Uint8Array,
  stretches: Iterable<Stretch>,
): Promise<void> {
  for (const { start, length, origin } of stretches) {
    if (origin) await writer.writeCopy(section, offset + start, length, origin);
    else await writer.write(section, offset + start, block.subarray(start, start + length));
  }
}

export async function writeSnapshot(
  machine: StillMachine,
  sink: SnapshotSink,
  job: JobOptions,
): Promise<void> {
  const sources = await sourcesOf(machine);
  const total = sources.flatMap(({ extents }) => extents).reduce((sum, { length }) => sum + length, 0);
  const writer = new RecordWriter(sink);
  const finder = new CopyFinder(originalsOf(sources));
  const buffer = new Uint8Array(LARGEST_BLOCK);
  await writer.write(DESCRIPTION_SECTION, 0, describe(machine, sources));
  let done = 0;
  for (const [index, source] of sources.entries()) {
    for (const { offset, length } of blocksOf(source.extents)) {
      job.signal?.throwIfAborted();
      const block = buffer.subarray(0, length);
      await source.read(offset, block);
      const stretches = source.section.kind === "memory" ? finder.split(block) : [{ start: 0, length }];
      await writeBlock(writer, index + 1, offset, block, stretches);
      done += length;
      job.onProgress?.(done, total);
      await machine.breathe();
    }
  }
  await writer.end();
}
