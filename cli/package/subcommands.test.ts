import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { subcommandOf } from "./subcommands.ts";

test("a disk that has a subcommand's name is still a disk", () => {
  const [previous, folder] = [process.cwd(), mkdtempSync(join(tmpdir(), "firmament-"))];
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(previous);
    rmSync(folder, { recursive: true });
  });
  expect(subcommandOf(["serve"])).toBeDefined();
  writeFileSync("serve", "");
  expect(subcommandOf(["serve", "-m", "64"])).toBeUndefined();
});

test("wrong arguments are refused before anything is fetched", async () => {
  expect(() => subcommandOf(["fetch", "--help"])).toThrow("usage: firmament fetch [FOLDER]");
  await expect(subcommandOf(["serve", "65536"])!()).rejects.toThrow("65536 is not a port");
});
