import { expect, test } from "vitest";
import { parseVmConfig } from "../config/vm-config.ts";
import { errorReport } from "./error-report.ts";

test("a report has the hardware, and none of the user's text", () => {
  const config = parseVmConfig({
    name: "secret",
    memoryMiB: 128,
    firmware: { type: "rom", file: "https://example.test/rom?token=secret" },
    kernel: { file: "/home/secret/kernel", commandLine: "password=secret" },
    firmwareItems: [{ name: "opt/secret", text: "secret" }],
    smbios: { system: { serial: "secret" }, oemStrings: [{ text: "secret" }] },
    networks: [{ id: "secret", hostName: "secret" }],
    devices: [{ type: "network-card", model: "e1000", network: "secret" }],
    relay: "wss://example.test/secret",
  });
  const report = errorReport(new Error("broken"), { config, describeRegisters: () => "RAX=1" });
  expect(report).toMatch(
    /^Firmament \d.*\nNode v.*\n\nError: broken\n +at .*"memoryMiB":128.*e1000.*RAX=1$/s,
  );
  expect(report).not.toContain("secret");
});

test("a report is made of whatever was thrown, even if the registers can't be read", () => {
  const describeRegisters = () => {
    throw new Error("unreadable");
  };
  expect(errorReport("a string", { describeRegisters })).toMatch(/\n\na string$/);
});
