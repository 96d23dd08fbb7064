/** What each release stored still opens, whole. The page's side of this is in e2e/page/released.spec.ts. */

import { inflateSync } from "node:zlib";
import { unzipSync } from "fflate";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parseLink } from "../../src/share/link.ts";
import { MemoryFile } from "../../worker/block/memory-file.ts";
import { decodeRecord } from "../../worker/browser/storage/record.ts";
import { keyByCode } from "../../worker/devices/input/keys.ts";
import { openStoredFolder } from "../../worker/files/stored/stored-folder.ts";
import { Machine } from "../../worker/machine/machine.ts";
import { openSnapshot } from "../../worker/machine/snapshot/snapshot.ts";
import { edited, save } from "../../worker/machine/testing/snapshots.ts";
import { TestHost } from "../../worker/machine/testing/test-host.ts";
import { diskImage, FOLDER_FILES, Release, STAND_IN_ROM, STORAGE_REPORT } from "../released/release.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

const REPORT = [
  "r15: general",
  "xmm15: vector",
  "st0: integer",
  "dr0: debug",
  "msr: gs",
  "timers: all four tick",
  "keyboard: pressed",
  "video: drawn",
  "cmos: c",
  "fw_cfg: E",
  `open file: ${FOLDER_FILES.note}`,
  STORAGE_REPORT,
  "done\r\n",
].join("\r\n");

function openFolder(release: Release) {
  return openStoredFolder(new MemoryFile("folder", release.read("folder"), { writable: false }));
}

async function restore(release: Release, bytes: Uint8Array = release.read("snapshot")) {
  const host = Object.assign(new TestHost(), { openFolder: () => openFolder(release) });
  host.files.disk = diskImage();
  const snapshot = await openSnapshot(new MemoryFile("snapshot", bytes));
  const machine = await Machine.restore(snapshot.config, host, snapshot);
  onTestFinished(() => machine.dispose());
  return { machine, serial: host.serial[0] };
}

/** As it is stored, with nothing dropped or filled in. */
async function contentsOf(snapshot: Uint8Array) {
  let config!: object;
  let sections!: { kind: string; name: string; size: number }[];
  let parts!: [string, { fields: object }][];
  await edited(snapshot, 0, (description) => ({ config, sections } = description));
  await edited(snapshot, 1, (state) => (parts = Object.entries({ ...state.processors, ...state.devices })));
  return {
    config,
    sections: Object.fromEntries(sections.slice(1).map(({ kind, name, size }) => [`${kind} ${name}`, size])),
    parts: Object.fromEntries(parts.map(([name, { fields }]) => [name, fields])),
  };
}

describe.each(Release.all())("release $version", (release) => {
  test("its snapshot's guest goes on, and finds the processor and every device as it left them", async () => {
    const { machine, serial } = await restore(release);
    machine.start();
    machine.sendKey(keyByCode("KeyA")!, true);
    await machine.sendSerial(Uint8Array.of(0));
    await vi.waitFor(() => expect(serial.text).toBe(REPORT), PATIENCE);
    expect(machine.hasTablet).toBe(true);
  });

  // A restore ignores what it does not know, so a renamed device or field would be lost without a word.
  test("every setting, section, device and field of its snapshot is known, and keeps its value", async () => {
    const { machine } = await restore(release);
    expect(await contentsOf(await save(machine))).toMatchObject(await contentsOf(release.read("snapshot")));
  });

  test.for(release.hardware())("$name keeps every field, and its guest goes on", async (stored) => {
    const { machine, serial } = await restore(release, stored.snapshot);
    expect(await contentsOf(await save(machine))).toMatchObject(await contentsOf(stored.snapshot));
    machine.start();
    await machine.sendSerial(Uint8Array.of(0));
    await vi.waitFor(() => expect(serial.text).toMatch(/done\r\n$/), PATIENCE);
    expect(serial.text).toBe(stored.report);
  });

  test("its snapshots hold no ROM of someone else's", async () => {
    for (const snapshot of [release.read("snapshot"), ...release.hardware().map((each) => each.snapshot)]) {
      const { sections } = await contentsOf(snapshot);
      const roms = Object.entries(sections).filter(([name]) => name.startsWith("rom "));
      expect(roms.filter(([, size]) => size !== STAND_IN_ROM.length)).toEqual([]);
    }
  });

  test("its link gives all that it holds", async () => {
    const fragment = new TextDecoder().decode(release.read("link")).trim();
    const json = inflateSync(Buffer.from(fragment.split(".")[1], "base64url")).toString();
    expect(await parseLink(fragment, "https://example.com/")).toMatchObject(
      JSON.parse(json.replaceAll('"./', '"https://example.com/')),
    );
  });

  test("its saved machine's records give all that they hold", async () => {
    const records = unzipSync(release.read("storage.zip"), { filter: ({ name }) => /record-\d$/.test(name) });
    const texts = Object.values(records).map((bytes) => new TextDecoder().decode(bytes));
    expect(texts).toHaveLength(2);
    for (const text of texts) expect(await decodeRecord(text)).toMatchObject(JSON.parse(text.split("\n")[1]));
  });

  test("its packed folder has every file, with its mode and date", async () => {
    const folder = await openFolder(release);
    expect(await folder.list([])).toEqual(["note", "sub"]);
    for (const [path, text] of Object.entries(FOLDER_FILES)) {
      const file = await folder.open(path.split("/"), { writable: false });
      const buffer = Buffer.alloc(100);
      expect(buffer.toString("utf8", 0, await file.read(0, buffer))).toBe(text);
      expect(await file.stat()).toMatchObject({ mode: 0o755, modified: 1_700_000_000_000 });
    }
  });
});
