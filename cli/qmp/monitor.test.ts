import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as z from "zod";
import { command } from "./command.ts";
import { Monitor } from "./monitor.ts";

const NEGOTIATE = '{"execute":"qmp_capabilities"}';

function connect() {
  const sent: unknown[] = [];
  const commands = {
    echo: command({ text: z.string() }, ({ text }) => text),
    slow: command({}, () => sleep(5, "late")),
  };
  const monitor = new Monitor(commands, (line) => sent.push(JSON.parse(line)));
  monitor.connected();
  const greeting = sent.pop();
  async function exchange(...chunks: (string | Uint8Array)[]) {
    await Promise.all(chunks.map((chunk) => monitor.receive(Buffer.from(chunk))));
    return sent.splice(0);
  }
  return { monitor, greeting, exchange };
}

function failure(kind: string, text: string) {
  return { error: { class: kind, desc: expect.stringContaining(text) } };
}

test("commands and events wait for negotiation, on every connection", async () => {
  const { monitor, greeting, exchange } = connect();
  expect(greeting).toMatchObject({ QMP: { version: { qemu: { major: 7 } }, capabilities: [] } });
  monitor.announce("STOP");
  expect(await exchange('{"execute":"slow"}', NEGOTIATE)).toEqual([
    failure("CommandNotFound", "Expecting"),
    { return: {} },
  ]);

  monitor.announce("RESET", { guest: true });
  const timestamp = { seconds: expect.any(Number), microseconds: expect.any(Number) };
  expect(await exchange()).toEqual([{ event: "RESET", data: { guest: true }, timestamp }]);

  await exchange('{"unfinished');
  monitor.connected();
  expect(await exchange(NEGOTIATE)).toEqual([greeting, { return: {} }]);
});

test("replies keep the order and ids of their commands", async () => {
  const { exchange } = connect();
  const replies = await exchange(NEGOTIATE, '{"execute":"slow","id":[1]}{"execute":"nope","id":null}');
  expect(replies.slice(1)).toEqual([
    { return: "late", id: [1] },
    { ...failure("CommandNotFound", "nope"), id: null },
  ]);
});

test.each([
  ["[1]", "must be a JSON object"],
  ["help\n", "JSON parse error"],
  ['{"execute":}', "JSON parse error"],
  ["}", "JSON parse error"],
  ['{"execute":{"\x01', "JSON parse error"],
  ['{"exec-oob":"slow"}', "'exec-oob' is unexpected"],
  ["{}", "'execute' must be a string"],
  ['{"execute":"echo","arguments":[]}', "'arguments' must be an object"],
  ['{"execute":"echo"}', "Parameter 'text' is missing"],
  ['{"execute":"echo","arguments":{"text":1}}', "Parameter 'text': "],
  ['{"execute":"slow","arguments":{"fast":true}}', "Parameter 'fast' is unexpected"],
])("%j is refused, and the next command works", async (text, message) => {
  const replies = await connect().exchange(NEGOTIATE, text, '{"execute":"query-commands"}');
  expect(replies.slice(1)).toEqual([
    failure("GenericError", message),
    { return: expect.arrayContaining([{ name: "echo" }]) },
  ]);
});

test("strings may be in single quotes", async () => {
  const replies = await connect().exchange(NEGOTIATE, `{'execute':'echo','arguments':{'text':'"it\\'s" }'}}`);
  expect(replies[1]).toEqual({ return: `"it's" }` });
});

test("a command means the same wherever the stream is cut", async () => {
  const anyText = fc.string({ unit: fc.constantFrom("{", "]", '"', "'", "\\", "\n", " ", "é", "😀") });
  const cutAnywhere = fc.asyncProperty(anyText, fc.nat(80), async (text, cut) => {
    const bytes = Buffer.from(JSON.stringify({ execute: "echo", arguments: { text } }, null, 1));
    const replies = await connect().exchange(NEGOTIATE, bytes.subarray(0, cut), bytes.subarray(cut));
    expect(replies).toEqual([{ return: {} }, { return: text }]);
  });
  await fc.assert(cutAnywhere, { seed: 1 });
});

test("an id that is nested too deeply to repeat is refused, and the monitor goes on", async () => {
  const { exchange } = connect();
  const deep = `{"id":${"[".repeat(20_000)}${"]".repeat(20_000)}}`;
  expect(await exchange(deep, NEGOTIATE)).toEqual([failure("GenericError", "nesting"), { return: {} }]);
});
