import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { checksum } from "../byte-writer.ts";
import { dmar } from "./dmar.ts";
import { CHECKSUM_OFFSET } from "./table.ts";

test.runIf(spawnSync("iasl", ["-v"]).status === 0)("ACPICA's disassembler reads the DMAR", () => {
  const folder = mkdtempSync(join(tmpdir(), "firmament-dmar-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const unit = { address: 0xfed9_0000, addressWidth: 39, interruptRemapping: true, ioApicRequester: 0xff00 };
  const table = dmar(unit).finish();
  table[CHECKSUM_OFFSET] = checksum(table);
  writeFileSync(join(folder, "dmar.dat"), table);
  expect(spawnSync("iasl", ["-d", "dmar.dat"], { cwd: folder }).status).toBe(0);
  const text = readFileSync(join(folder, "dmar.dsl"), "utf8");
  expect(text).not.toMatch(/Invalid|Unknown|Incorrect|\*\*\*\*/);
  expect(text).toMatch(
    /Width : 26.*Flags : 01.*Flags : 01.*Address : 00000000FED90000.*IOAPIC.*Bus Number : FF/s,
  );
});
