import { writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../testing/scratch-folder.ts";
import { subcommandOf } from "./subcommands.ts";

test("a disk that has a subcommand's name is still a disk", () => {
  const previous = process.cwd();
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(previous));
  expect(subcommandOf(["serve"])).toBeDefined();
  writeFileSync("serve", "");
  expect(subcommandOf(["serve", "-m", "64"])).toBeUndefined();
});

test("wrong arguments are refused before anything is fetched", async () => {
  expect(() => subcommandOf(["fetch", "--help"])).toThrow("usage: firmament fetch [FOLDER]");
  await expect(subcommandOf(["serve", "65536"])!()).rejects.toThrow("65536 is not a port");
});
