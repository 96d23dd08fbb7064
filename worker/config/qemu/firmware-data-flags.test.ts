import { expect, test } from "vitest";
import { firmwareDataFiles, firmwareItemWarnings } from "../firmware-data.ts";
import { parseCommandLine, type RunCommand } from "./command-line.ts";

const UUID = "0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0";
const parse = (line: string) => (parseCommandLine(line.split(" ")) as RunCommand).config;

test("items come from files, strings and generators, and only the user's own belong in opt/", () => {
  const config = parse(
    "-fw_cfg name=opt/a,file=blob -fw_cfg etc/b,string=a,,b=c -fw_cfg opt/empty,string= -fw_cfg etc/c,gen_id=s -object tls-cipher-suites,id=s",
  );
  expect(config.firmwareItems).toEqual([
    { name: "opt/a", file: "blob" },
    { name: "etc/b", text: "a,b=c" },
    { name: "opt/empty", text: "" },
    { name: "etc/c", generator: { type: "tls-cipher-suites", priority: "NORMAL" } },
  ]);
  expect(firmwareItemWarnings(config)).toEqual([expect.stringContaining("etc/b")]);
  expect(firmwareDataFiles(config)).toEqual(["blob"]);
});

test("-smbios flags add up, and OEM strings keep their order", () => {
  const config = parse(
    `-smbios type=1,serial=a,uuid=${UUID.toUpperCase()} -smbios type=1,sku=b -smbios type=11,value=x=1,path=p,value=y -smbios type=11,value=z`,
  );
  expect(config.uuid).toBe(UUID);
  expect(config.smbios).toEqual({
    system: { serial: "a", sku: "b" },
    oemStrings: [{ text: "x=1" }, { file: "p" }, { text: "y" }, { text: "z" }],
  });
});

test("a later -boot keeps or cancels the reboot timeout", () => {
  expect(parse("-boot reboot-timeout=5 -boot menu=on").boot?.rebootMilliseconds).toBe(5);
  expect(parse("-boot reboot-timeout=5 -boot reboot-timeout=-1").boot?.rebootMilliseconds).toBeUndefined();
});

test.each([
  ["-fw_cfg opt/a", "exactly one of"],
  ["-fw_cfg opt/a,file=f,string=s", "exactly one of"],
  ["-fw_cfg opt/a,string=1 -fw_cfg opt/a,string=2", "another item has the name 'opt/a'"],
  [`-fw_cfg opt/${"ü".repeat(26)},string=s`, "1 to 55 bytes"],
  ["-fw_cfg opt/a,gen_id=s", "no -object has the id 's'"],
  ["-object tls-cipher-suites,id=s,priority=FAST", "'FAST' is not understood"],
  ["-object secret,id=s", "unknown object 'secret'"],
  ["-smbios type=4", "type '4' is not supported"],
  ["-smbios type=0,release=1.256", "MAJOR.MINOR"],
  ["-smbios type=0,serial=1", "unknown property 'serial'"],
  ["-smbios type=11,value=", "value= is empty"],
  ["-uuid 1234", "not a UUID"],
  ["-device vmfwupdate -device vmfwupdate", "at most one"],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
