import { expect, test } from "vitest";
import { parseCommandLine } from "./command-line.ts";

const parse = (line) => parseCommandLine(`${line} -M pc`.split(" "));

test.each([
  ["-hdb b -cdrom c -drive file=a", [1, 2, 0], ["ide0-hd1", "ide1-cd0", "ide0-hd0"]],
  [
    "-drive file=a,bus=1,unit=1 -drive file=b,bus=1 -drive file=c,index=1",
    [3, 2, 1],
    ["ide1-hd1", "ide1-hd0", "ide0-hd1"],
  ],
  ["-device ide-cd -device ide-cd,bus=ide.0 -hda a", [2, 1, 0], [undefined, undefined, "ide0-hd0"]],
])("%s is placed as on QEMU's pc", (line, ports, names) => {
  const { config, driveNames } = parse(line);
  expect(config.devices.map(({ port }) => port)).toEqual(ports);
  expect(driveNames.map(({ drive }) => drive)).toEqual(names);
});

test("floppies get their units and boot indexes", () => {
  const { config } = parse(
    "-device floppy,drive-type=120 -fda a -device isa-fdc,bootindexA=3 -global isa-fdc.bootindexB=1",
  );
  expect(config.devices).toMatchObject([
    { unit: 1, driveType: "120", bootIndex: 1 },
    { unit: 0, image: { file: "a" }, bootIndex: 3 },
  ]);
});

test.each([
  ["-drive file=a,index=4", "IDE ports 0 to 3"],
  ["-hdc a -cdrom b", "IDE port 2 is given two drives"],
  ["-drive if=none,id=a,file=a -device ide-hd,drive=a,cyls=5", "must be given together"],
  ["-fda a -fdb b -drive if=floppy", "floppy unit 1 is given twice"],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
