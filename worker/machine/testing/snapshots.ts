import { onTestFinished } from "vitest";
import type { RandomAccessFile } from "../../block/file.ts";
import { MemoryFile } from "../../block/memory-file.ts";
import type { VmConfig } from "../../config/vm-config.ts";
import { Machine, type ProcessorFactory } from "../machine.ts";
import { END, RecordReader, RecordWriter } from "../snapshot/records.ts";
import type { SnapshotSink } from "../snapshot/sink.ts";
import { openSnapshot } from "../snapshot/snapshot.ts";
import { FakeProcessor } from "./fake-processor.ts";
import { testConfig, TestHost } from "./test-host.ts";

type Options = { config?: VmConfig; host?: TestHost };

function appendTo(file: RandomAccessFile): SnapshotSink {
  return { write: (bytes) => file.write(file.size, bytes) };
}

async function withFakeProcessor(build: (createProcessor: ProcessorFactory) => Promise<Machine>) {
  let cpu!: FakeProcessor;
  const machine = await build((_, wiring) => (cpu = new FakeProcessor(wiring)));
  onTestFinished(() => machine.dispose());
  return { machine, cpu, ports: machine.ports, physical: machine.physical };
}

export function create({ config = testConfig(), host = new TestHost() }: Options = {}) {
  return withFakeProcessor((createProcessor) => Machine.create(config, host, createProcessor));
}

export async function restore(bytes: Uint8Array, { config, host = new TestHost() }: Options = {}) {
  const snapshot = await openSnapshot(new MemoryFile("saved", bytes));
  return withFakeProcessor((createProcessor) =>
    Machine.restore(config ?? snapshot.config, host, snapshot, {}, createProcessor),
  );
}

export async function save(machine: Machine) {
  const file = new MemoryFile("saved");
  await machine.save(appendTo(file));
  return file.bytes;
}

/** The same snapshot, with good checksums, after a change to its description (0) or its state (1). */
// oxlint-disable-next-line typescript/no-explicit-any
export async function edited(bytes: Uint8Array, section: 0 | 1, change: (json: any) => void) {
  const records = [];
  for await (const record of new RecordReader(new MemoryFile("saved", bytes)).through(END - 1)) {
    records.push({ section: record.section, offset: record.offset, bytes: record.bytes().slice() });
  }
  const json = records.slice(0, 2).map((record) => JSON.parse(new TextDecoder().decode(record.bytes)));
  change(json[section]);
  records[1].bytes = new TextEncoder().encode(JSON.stringify(json[1]));
  if (section === 1) json[0].sections[0].size = records[1].bytes.length;
  records[0].bytes = new TextEncoder().encode(JSON.stringify(json[0]));
  const file = new MemoryFile("saved");
  const writer = new RecordWriter(appendTo(file));
  for (const record of records) await writer.write(record.section, record.offset, record.bytes);
  await writer.end();
  return file.bytes;
}
