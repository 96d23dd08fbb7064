import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { CpioArchive } from "./cpio.ts";

test("GNU cpio reads the archive, with each parent before its contents", () => {
  const archive = new CpioArchive();
  archive.addFile("/a/b/../c/é", "odd", 0o755);
  archive.addLink("link", "a/c");
  archive.addCharacterDevice("/dev/console", 5, 1);
  const cpio = (...words: string[]) =>
    execFileSync("cpio", ["--quiet", ...words], { input: archive.toBytes(), encoding: "utf8" });

  expect(cpio("--list").trim().split("\n")).toEqual(["a", "a/c", "a/c/é", "link", "dev", "dev/console"]);
  expect(cpio("--list", "--verbose")).toMatch(/^-rwxr-xr-x.*\nl.* link -> a\/c\n.*\ncrw-------.* 5, +1 /m);
  expect(cpio("--extract", "--to-stdout", "a/c/é")).toBe("odd");
});
