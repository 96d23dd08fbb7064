import { expect, test } from "vitest";
import { parseCommandLine } from "./command-line.ts";

const parse = (line: string) => parseCommandLine(line.split(" "));

test.each([
  ["-drive file=fat:esp,format=raw", { image: { file: "esp", fat: true, snapshot: true } }],
  ["-hda fat:32:rw:C:/esp", { image: { file: "C:/esp", fat: true, snapshot: false } }],
  ["-virtiofs tag=t,path=a,,b", { type: "virtio-fs", tag: "t", folder: "a,b", readOnly: false }],
  ["-virtiofs tag=t,path=a -snapshot", { readOnly: true }],
])("%s", (line, device) => {
  expect(parse(line)).toMatchObject({ config: { devices: [device] } });
});

test.each([
  ["-hda fat:floppy:esp", "can't be a floppy"],
  ["-hda fat:rw:", "needs the name of a folder"],
  [`-virtiofs tag=${"ü".repeat(19)},path=a`, "1 to 36 bytes"],
  ["-virtiofs tag=t,path=a -virtiofs tag=t,path=b", "given twice"],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
