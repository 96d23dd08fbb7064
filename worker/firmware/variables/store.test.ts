import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { UserError } from "../../bus/user-error.ts";
import { attempt } from "./attempt.ts";
import { bootEntries, withBootEntry } from "./boot-entries.ts";
import { patchFor } from "./change.ts";
import { devicePathText, fileDevicePath } from "./device-path.ts";
import { STATE, STATE_OFFSET } from "./records.ts";
import { faultInStore, GLOBAL_VENDOR, LASTING, VariableStore } from "./store.ts";
import { blankStore, FIRST_RECORD, guestFile } from "./testing/stores.ts";

function variable(name: string, ...data: number[]) {
  return { name, vendor: GLOBAL_VENDOR, attributes: LASTING, data: Uint8Array.from(data) };
}

function patched(store: VariableStore, offset: number, ...values: number[]) {
  const bytes = new Uint8Array(store.image.bytes);
  bytes.set(values, offset);
  return new VariableStore({ name: store.image.name, bytes });
}

function contents(store: VariableStore) {
  return Object.fromEntries(store.variables.map(({ name, data }) => [name, [...data]]));
}

describe.each(["plain", "authenticated"] as const)("a %s store", (format) => {
  const first = blankStore(format).with(variable("A", 1));
  const replaced = first.with(variable("A", 2));
  const secondRecord = FIRST_RECORD + first.usedBytes;

  it("appends a replacement, and leaves the old image alone", () => {
    expect(first.usedBytes).toBe(format === "plain" ? 40 : 68);
    expect([contents(first), contents(replaced), replaced.deadRecords]).toEqual([{ A: [1] }, { A: [2] }, 1]);
  });

  it("counts a record in transition until its successor is complete", () => {
    const inTransition = patched(replaced, FIRST_RECORD + STATE_OFFSET, STATE.inTransition);
    expect(contents(inTransition)).toEqual({ A: [2] });
    const interrupted = patched(inTransition, secondRecord + STATE_OFFSET, 0x7f);
    expect(contents(interrupted)).toEqual({ A: [1] });
    expect(contents(interrupted.with(variable("A", 3)))).toEqual({ A: [3] });
  });

  it("steps over a header that was cut short, and never writes over stray bytes", () => {
    expect(contents(patched(first, secondRecord, 0xaa, 0x55).with(variable("B", 2)))).toEqual({
      A: [1],
      B: [2],
    });
    const cleaned = patched(first, secondRecord + 200, 0).with(variable("B", 2));
    expect(cleaned.image.bytes[secondRecord + 200]).toBe(0xff);
  });

  it("reclaims as it fills, and keeps every latest value", () => {
    const write = fc.tuple(
      fc.constantFrom("A", "Bb", "Ccc"),
      fc.array(fc.nat(255), { maxLength: 200, size: "max" }),
    );
    fc.assert(
      fc.property(fc.array(write, { minLength: 20 }), (writes) => {
        const store = writes.reduce(
          (old, [name, data]) => old.with(variable(name, ...data)),
          blankStore(format),
        );
        expect(contents(store)).toEqual(Object.fromEntries(writes));
      }),
      { seed: 1, numRuns: 10 },
    );
  });

  it("says when it is full", () => {
    expect(() => first.with({ ...variable("Big"), data: new Uint8Array(1000) })).toThrow(
      /^vars.fd is full: Big needs \d+ bytes, and \d+ are free/,
    );
  });
});

describe("a malformed store", () => {
  const store = withBootEntry(blankStore("authenticated"), "Mine", fileDevicePath("\\a.efi"));

  it.each([
    [16, "vars.fd holds no EDK II variable store: no volume has the FileSystemGuid"],
    [35, "vars.fd, volume header: FvLength"],
    [40, "vars.fd, volume header: Signature"],
    [49, "vars.fd, volume header: HeaderLength"],
    [44, "vars.fd, volume header: Checksum"],
    [72, "vars.fd, variable store header: Signature"],
    [90, "vars.fd, variable store header: Size"],
    [92, "vars.fd, variable store header: Format is 0x77, not 0x5A"],
    [93, "vars.fd, variable store header: State"],
    [100, "vars.fd, variable at 0x64: StartId"],
    [137, "vars.fd, variable at 0x64: NameSize"],
    [141, "vars.fd, variable at 0x64: DataSize"],
    [176, "vars.fd, variable at 0x64: Name has no terminator"],
  ])("names the file and the field at offset %i", (offset, message) => {
    expect(() => patched(store, offset, 0x77)).toThrow(message);
  });

  it("is a fault, while erased flash is none", () => {
    const faultOf = (bytes: Uint8Array) => faultInStore({ name: "vars.fd", bytes });
    expect(faultOf(store.image.bytes.with(92, 0))).toContain("Format");
    expect([store.image.bytes, new Uint8Array(4096).fill(0xff)].map(faultOf)).toEqual([undefined, undefined]);
  });

  it("keeps a bad boot entry to itself", () => {
    const [bad, good] = bootEntries(
      withBootEntry(patched(store, 183, 0x77), "Other", fileDevicePath("\\b.efi")),
    );
    expect(bad.option).toHaveProperty(
      "message",
      expect.stringContaining("vars.fd, Boot0000: FilePathListLength"),
    );
    expect(good).toMatchObject({ name: "Boot0001", option: { description: "Other", devicePath: "\\b.efi" } });
  });

  it("fails only with a message, wherever it is damaged", () => {
    const outcomes = Array.from({ length: FIRST_RECORD + store.usedBytes }, (_, offset) =>
      [0, 0xff].map((value) => attempt(() => bootEntries(patched(store, offset, value)))),
    ).flat();
    expect(outcomes.some((outcome) => outcome instanceof UserError)).toBe(true);
  });
});

it("changes the store inside a combined image, and nothing else", () => {
  const [vars, code] = ["ovmf-debug-vars.fd", "ovmf-debug-code.fd"].map((name) =>
    readFileSync(guestFile(name)),
  );
  const change = (bytes: Uint8Array) => new VariableStore({ name: "OVMF.fd", bytes }).with(variable("A", 1));
  const combined = change(Buffer.concat([vars, code]));
  expect(Buffer.compare(combined.varsFile, change(vars).image.bytes)).toBe(0);
  expect(Buffer.compare(combined.image.bytes.subarray(vars.length), code)).toBe(0);
});

it("patches only a writable image that is as the change found it", () => {
  const change = { before: Uint8Array.of(1, 2, 3, 4), after: Uint8Array.of(1, 9, 9, 4) };
  const present = { name: "vars.fd", bytes: change.before, writable: true };
  expect(patchFor(present, change)).toEqual({ offset: 1, bytes: Uint8Array.of(9, 9) });
  expect(() => patchFor({ ...present, writable: false }, change)).toThrow("vars.fd is read-only");
  expect(() => patchFor({ ...present, bytes: change.after }, change)).toThrow("vars.fd has changed");
});

it.each([
  [
    "02010c00d041030a00000000 01010600021f 03120a000200ffff0000",
    "PciRoot(0x0)/Pci(0x1F,0x2)/Sata(0x2,0xFFFF,0x0)",
  ],
  [
    "04012a0001000000 0008000000000000 0000100000000000 28732ac11ff8d211ba4b00a0c93ec93b0202",
    "HD(1,GPT,C12A7328-F81F-11D2-BA4B-00A0C93EC93B,0x800,0x100000)",
  ],
  ["0101050007 7f010400 09090600abcd", "Path(1,1,07),Path(9,9,abcd)"],
])("writes a device path as text: %s", (nodes, text) => {
  expect(devicePathText(Buffer.from(`${nodes.replaceAll(" ", "")}7fff0400`, "hex"), "Boot0000")).toBe(text);
});
