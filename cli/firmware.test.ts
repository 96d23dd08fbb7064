import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { parseCommandLine, type RunCommand } from "../worker/config/qemu/command-line.ts";
import { filesOf } from "../worker/config/vm-config.ts";
import { descriptor, SECURE } from "../worker/firmware/testing/descriptors.ts";
import { descriptorFolders } from "./descriptors.ts";
import { listFirmware, withFirmware } from "./firmware.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

function computer() {
  const root = scratchFolder();
  const warnings: string[] = [];
  const where = {
    descriptorFolders: ["distro", "admin", "user"].map((name) => join(root, name)),
    guestsFolder: join(root, "guests"),
    warn: (message: string) => warnings.push(message),
  };
  const write = (path: string, contents: string | object) => {
    mkdirSync(join(root, path, ".."), { recursive: true });
    writeFileSync(join(root, path), typeof contents === "string" ? contents : JSON.stringify(contents));
    return join(root, path);
  };
  const install = (path: string, code: string, more = {}) => {
    for (const name of [code, "vars.fd"]) write(join(path, "..", name), "firmware");
    return write(path, descriptor(code, more));
  };
  const command = (flags: string[]) => parseCommandLine(flags) as RunCommand;
  const config = (...flags: string[]) => withFirmware(command(flags), where);
  const picked = (...flags: string[]) => basename(filesOf(config(...flags))[0]);
  const list = (...flags: string[]) => listFirmware(command(flags), where);
  return { root, warnings, write, install, config, picked, list };
}

test("a ROM is looked for in each -L folder", () => {
  const { root, write, config } = computer();
  const file = write("b/bios.bin", "");
  const { firmware } = config("-bios", "bios.bin", "-L", join(root, "a"), "-L", join(root, "b"));
  expect(firmware).toEqual({ type: "rom", file });
});

test("names decide the order, a more specific folder overrides, and an empty file hides", () => {
  const { install, write, picked, warnings } = computer();
  install("distro/50-a.json", "distro.fd");
  install("user/90-z.json", "last.fd");
  install("user/10-off.json.bak", "backup.fd");
  expect(picked()).toBe("distro.fd");
  install("admin/50-a.json", "admin.fd");
  expect(picked()).toBe("admin.fd");
  write("user/50-a.json", "");
  expect(picked()).toBe("last.fd");
  expect(warnings).toEqual([]);
});

test("the user's folder follows XDG_CONFIG_HOME, unless that is relative", () => {
  expect(descriptorFolders({ XDG_CONFIG_HOME: "/x" })).toEqual(
    ["/usr/share", "/etc", "/x"].map((folder) => `${folder}/qemu/firmware`),
  );
  expect(descriptorFolders({ XDG_CONFIG_HOME: "x" })[2]).toMatch(/^\/.*\.config\/qemu\/firmware$/);
});

test("Secure Boot is picked only when asked for, and then sets up the board", () => {
  const { install, config, picked } = computer();
  install("distro/40.json", "enrolled.fd", { features: [...SECURE, "enrolled-keys"] });
  install("distro/50.json", "secure.fd", { features: SECURE });
  install("distro/60.json", "plain.fd");
  expect(picked()).toBe("plain.fd");
  expect(picked("-firmware", "secure-boot,enrolled-keys=off")).toBe("secure.fd");
  expect(config("-firmware", "secure-boot")).toMatchObject({
    board: { smm: true, secureFlash: true },
    firmware: { code: { readOnly: true }, variables: { snapshot: true } },
  });
  expect(() => picked("-firmware", "secure-boot", "-M", "smm=off")).toThrow("no firmware matches");
  expect(() => picked("-firmware", "secureboot")).toThrow("'secureboot' is not supported");
  expect(() => picked("-firmware", "uefi", "-bios", "a.bin")).toThrow("already named (a.bin)");
});

test("a broken descriptor is passed over with a warning, unless it was named", () => {
  const { install, write, picked, warnings } = computer();
  const malformed = write("user/10.json", descriptor("a.fd", { targets: "q35" }));
  const incomplete = write("user/20.json", descriptor("gone.fd"));
  const good = install("distro/60.json", "plain.fd");
  expect(picked()).toBe("plain.fd");
  expect(warnings).toEqual([
    expect.stringContaining(`${malformed}: targets: `),
    expect.stringContaining(`${incomplete}: mapping.executable.filename: gone.fd: no such file`),
  ]);
  expect(() => picked("-firmware", `file=${malformed}`)).toThrow(`${malformed}: targets: `);
  expect(picked("-firmware", `file=${good}`)).toBe("plain.fd");
});

test("fetched firmware serves after what is installed, and without it the error says how to get it", () => {
  const { install, write, picked } = computer();
  expect(() => picked()).toThrow("npm run guests");
  const firmware = [descriptor("secure.fd", { features: SECURE }), descriptor("fetched.fd")];
  const defaultFirmware = { type: "flash", code: { file: "default.fd" } };
  write("guests/manifest.json", { version: 1, files: [], demos: [], defaultFirmware });
  expect(picked()).toBe("default.fd");
  write("guests/manifest.json", { version: 1, files: [], demos: [], defaultFirmware, firmware });
  for (const name of ["secure.fd", "fetched.fd", "vars.fd"]) write(`guests/${name}`, "firmware");
  install("distro/40.json", "enrolled.fd", { features: [...SECURE, "enrolled-keys"] });
  expect(picked()).toBe("fetched.fd");
  install("distro/60.json", "plain.fd");
  expect([picked(), picked("-firmware", "secure-boot,enrolled-keys=off")]).toEqual(["plain.fd", "secure.fd"]);
});

test("the listing marks the pick, and says why others do not match", () => {
  const { install, write, list } = computer();
  write("user/10.json", "{");
  install("distro/20.json", "arm.fd", { targets: [{ architecture: "aarch64", machines: ["virt-*"] }] });
  install("distro/60.json", "plain.fd");
  expect(list("-firmware", "list")).toMatch(
    /^ .*10\.json: not valid JSON.*20\.json.*does not match: targets: not for x86_64\n\* \S+60\.json.*plain\.fd/s,
  );
});
