import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { ThrowawaySigner } from "../../scripts/guests/authenticode.ts";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { signaturesIn } from "../../worker/firmware/variables/secure-boot.ts";
import { VariableStore } from "../../worker/firmware/variables/store.ts";
import { demoFirmware } from "../machine/testing/guests.ts";
import { diskWithScript, hashOf, scratchFile } from "./testing/files.ts";
import { actOnSaved, answer, chooseWith, downloadWith, openSaved } from "./testing/keeping.ts";
import { type Colour, test } from "./testing/machine-page.ts";

const UEFI_GREEN: Colour = [0, 255, 0];
const WHITE = 0x0f;

test("Secure Boot runs what is signed with an enrolled key, and nothing else", async ({ page, machine }) => {
  const list = (name: string) => page.getByRole("list", { name, exact: true });
  const signer = new ThrowawaySigner("My own key");
  const pem = new X509Certificate(signer.certificate).toString();
  const certificate = scratchFile("mine.pem", `\ufeff${pem.replaceAll("\n", "\r\n")}`);

  await page.goto("./#demo=secure-boot");
  const output = await machine.waitFor(/signed loader runs/);
  expect(output).toMatch(/failed to load Boot0000 "Unsigned loader".*Access Denied/);
  await expect.poll(() => machine.shareOf(UEFI_GREEN)).toBeGreaterThan(0);

  await machine.button("Inspect").click();
  await machine.openTab("Variables");
  await expect(list("Boot entries").getByRole("listitem").first()).toContainText("\\unsigned.efi");
  await expect(list("db")).toContainText("CN=Firmament demo key");
  await expect(machine.button("Enrol as KEK")).toBeDisabled();
  await machine.button("Power off").click();
  await chooseWith(machine.button("Enrol as KEK"), scratchFile("notes.txt", "Not a certificate"));
  await expect(machine.alert).toHaveText("notes.txt is not an X.509 certificate in PEM or DER.");
  await chooseWith(machine.button("Enrol as KEK"), certificate);
  await expect(list("KEK")).toContainText("CN=My own key");
  const variables = await downloadWith(machine.button("Download VARS"));
  const hash = hashOf(variables);
  expect(signaturesIn(new VariableStore({ name: "", bytes: readFileSync(variables) }), "KEK")).toHaveLength(
    2,
  );

  const disk = diskWithScript("");
  const loader = scratchFile("BOOTX64.EFI", signer.sign(messageApplication(["My loader runs."], WHITE)));
  execFileSync("mmd", ["-i", disk, "::EFI", "::EFI/BOOT"]);
  execFileSync("mcopy", ["-i", disk, loader, "::EFI/BOOT"]);
  await machine.choose(disk, demoFirmware("secure-boot").code, variables);
  await machine.waitFor(/PciRoot.*Access Denied/);
  await machine.button("Close").click();

  await actOnSaved(page, "disk.img", "UEFI variables");
  await chooseWith(machine.button("Enrol as db"), certificate);
  await expect(list("db")).toContainText("CN=My own key");
  await answer(page, "Close").click();
  await page.reload();
  await openSaved(page, "disk.img");
  await machine.waitFor("My loader runs.");
  expect(hashOf(variables)).toBe(hash);
});
