import { expect, test } from "vitest";
import { parseVmConfig } from "../../config/vm-config.ts";
import { sha256 } from "../sha256.ts";
import { decodeRecord, encodeRecord, type MachineRecord, poolEntriesOf } from "./record.ts";

const identity = { size: 512, modified: 1, digest: "d" };
const pooled = (entry: string) =>
  ({ key: "a", description: "", place: { type: "pool", entry, name: "a", identity } }) as const;
const record: MachineRecord = {
  name: "Two\nlines, é",
  lastUsed: 5,
  origin: [identity],
  config: parseVmConfig({ firmware: { type: "rom", file: "a" } }),
  parts: [pooled("now"), { key: "b", description: "", place: { type: "user", name: "b", identity } }],
  snapshots: [{ entry: "state", savedAt: 3, size: 100, parts: [pooled("earlier"), pooled("now")] }],
};

test("a record reads back as it was written", async () => {
  expect(await decodeRecord(await encodeRecord({ revision: 7, record }))).toEqual({ revision: 7, record });
});

test("a copy that is cut anywhere, or has a stale end, is passed over", async () => {
  const text = await encodeRecord({ revision: 7, record });
  for (let length = 0; length < text.length; length += 7) {
    expect(await decodeRecord(text.slice(0, length))).toBeUndefined();
  }
  expect(await decodeRecord(`${text}}}`)).toBeUndefined();
});

test("a record of a later version is refused, not taken for damage", async () => {
  await expect(decodeRecord(`firmament-machine 2 ${await sha256("{}")}\n{}`)).rejects.toThrow(
    "later version",
  );
});

test("a record of version 1 stays readable", async () => {
  const body =
    '{"revision":1,"record":{"name":"m","lastUsed":1,"origin":[],"snapshots":[],' +
    '"config":{"version":1,"firmware":{"type":"rom","file":"r"}},"parts":[{"key":"r","description":"BIOS ROM",' +
    '"place":{"type":"pool","entry":"e","name":"r","identity":{"size":1,"modified":2,"digest":"d"}}}]}}';
  const decoded = await decodeRecord(`firmament-machine 1 ${await sha256(body)}\n${body}`);
  expect(decoded?.record).toMatchObject(JSON.parse(body).record);
});

test("a machine needs the files of its snapshots too, once each", () => {
  expect(Object.fromEntries(poolEntriesOf(record))).toEqual({ now: 512, earlier: 512, state: 100 });
});
