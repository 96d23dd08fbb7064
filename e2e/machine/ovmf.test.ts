import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { Emulator } from "./testing/emulator.ts";
import { demoFirmware, flashFlags } from "./testing/guests.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

const VARIABLE = "Probe -guid 0b6c7e55-31a4-4f0d-8a52-6d1e9c3b7f20";
const firmware = demoFirmware("uefi-shell");

test("OVMF boots to its shell, and its variables outlive a reset, a signal and a power-off", async () => {
  const folder = scratchFolder();
  const [variables, log] = [join(folder, "variables.fd"), join(folder, "debug.log")];
  copyFileSync(firmware.variables, variables);
  const flash = flashFlags(firmware.code, variables);

  const first = new Emulator([...flash, "-debugcon", `file:${log}`, "-global", "isa-debugcon.iobase=0x402"]);
  await first.enterUefiShell();
  expect(await first.uefi("ver")).toContain("EDK II");
  await first.uefi(`setvar ${VARIABLE} -nv -bs =0BADCAFE`);

  await first.type("cls 1\n");
  await first.waitFor(/Shell> /);
  await expect.poll(async () => (await first.screen()).pixel(640, 400), PATIENCE).toEqual([0, 0, 152]);
  expect(await first.screen()).toMatchObject({ width: 1280, height: 800 });

  first.send("reset\r");
  expect((await (await first.qmp()).nextEvent("RESET")).data).toEqual({ guest: true, reason: "guest-reset" });
  await first.enterUefiShell();
  expect(await first.uefi(`setvar ${VARIABLE}`)).toContain("0B AD CA FE");
  await first.uefi(`setvar ${VARIABLE} -nv -bs =600DF00D`);
  first.process.kill("SIGTERM");
  expect(await first.exited).toBe(0);
  expect(readFileSync(log, "latin1")).toContain("Loading DXE CORE");
  expect(readFileSync(log, "latin1")).not.toContain("ASSERT ");

  const second = new Emulator(flash);
  await second.enterUefiShell();
  expect(await second.uefi(`setvar ${VARIABLE}`)).toContain("60 0D F0 0D");
  second.send("reset -s\r");
  expect(await second.exited).toBe(0);
  expect(second.errors).toBe("");
});
