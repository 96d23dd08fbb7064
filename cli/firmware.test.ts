import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findFirmware } from "./firmware.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

test("a ROM is looked for in each -L folder", () => {
  const folders = [scratchFolder(), scratchFolder()];
  writeFileSync(join(folders[1], "bios.bin"), "");
  expect(findFirmware({ type: "rom", file: "bios.bin" }, folders)).toEqual({
    type: "rom",
    file: join(folders[1], "bios.bin"),
  });
});

test("the default comes from the manifest, and without one the error says how to get it", () => {
  const folder = scratchFolder();
  expect(() => findFirmware(undefined, [], folder)).toThrow("npm run guests");
  const defaultFirmware = { type: "flash", code: { file: "code.fd" } };
  writeFileSync(
    join(folder, "manifest.json"),
    JSON.stringify({ version: 1, files: [], demos: [], defaultFirmware }),
  );
  expect(findFirmware(undefined, [], folder)).toMatchObject({ code: { file: join(folder, "code.fd") } });
});
