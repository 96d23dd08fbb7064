import { expect, test } from "vitest";
import { parseCommandLine } from "./command-line.ts";

const parse = (line: string) => parseCommandLine(line.split(" "));
const MUX = "-chardev stdio,id=c,mux=on";

test.each([
  ["-monitor stdio", { serial: [{ type: "null" }], humanMonitors: [{ type: "stdio" }] }],
  ["-monitor none", { serial: [{ type: "stdio" }], humanMonitors: [] }],
  ["-monitor tcp::4444,server=on,wait=off", { humanMonitors: [{ address: { host: "127.0.0.1" } }] }],
  [`${MUX} -mon c`, { serial: [{ type: "null" }], humanMonitors: [{ type: "stdio" }] }],
  [`${MUX} -mon c,mode=readline -serial chardev:c`, { serial: [{ escapes: true }], humanMonitors: [] }],
  ["-qtest-log none -qtest stdio", { qtest: { channel: { type: "stdio" }, log: { type: "null" } } }],
])("%s", (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test.each(["-serial stdio -monitor stdio", "-monitor stdio -qtest stdio"])("%s is refused", (line) => {
  expect(() => parse(line)).toThrow("stdio is already in use");
});
