import { expect, test } from "vitest";
import { parseCommandLine, type RunCommand } from "./command-line.ts";

const configOf = (line: string) => (parseCommandLine(line.split(" ")) as RunCommand).config;

test.each([
  ["-M pc-i440fx-2.12 -M acpi=off", { type: "pc", acpi: false }],
  ["-M pc -M q35 -no-acpi -nographic", { type: "q35", acpi: false, graphics: false }],
  ["-M pc,graphics=off -global PIIX4_PM.disable_s3=1", { type: "pc", graphics: false, s3: false }],
])("%s", (line, board) => {
  expect(configOf(line).board).toMatchObject(board);
});

test("an AHCI card's buses are named after it", () => {
  const line = "-M pc -device ich9-ahci,id=sata,addr=6 -device ide-cd,bus=sata.2 -device ide-cd,bus=ide.1";
  expect(configOf(line)).toMatchObject({
    ahciCard: { address: { slot: 6 } },
    devices: [{ controller: "ahci-card", port: 2 }, { port: 2 }],
  });
  expect(() => configOf(`${line} -device ide-cd,bus=sata.6`)).toThrow("sata.5");
  expect(() => configOf(`${line} -device ahci`)).toThrow("at most one AHCI card");
});
