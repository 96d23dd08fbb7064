import { expect, onTestFinished, test, vi } from "vitest";
import { UserError } from "../worker/bus/user-error.ts";
import { Machine } from "../worker/machine/machine.ts";
import { testConfig, TestHost } from "../worker/machine/testing/test-host.ts";
import { fuzzJson, fuzzText } from "../worker/testing/fuzz.ts";
import { Connection } from "./gdb/connection.ts";
import { frame } from "./gdb/packets.ts";
import { Interpreter } from "./monitor/interpreter.ts";
import { blockCommands } from "./qmp/block-commands.ts";
import { inputCommands } from "./qmp/input-commands.ts";
import { listingCommands } from "./qmp/listing-commands.ts";
import { Monitor } from "./qmp/monitor.ts";
import { runQtestCommand } from "./qtest/commands.ts";
import { describeError } from "./report.ts";

vi.mock("./report.ts", { spy: true });
// A key may be held for a minute.
vi.mock("node:timers/promises", () => ({ setTimeout: async () => {} }));

/** The monitors answer with the message of any exception, where a bug would pass for a refusal. */
function expectOnlyRefusals() {
  const errors = vi.mocked(describeError).mock.calls.map(([error]) => error);
  vi.mocked(describeError).mockClear();
  for (const error of errors) {
    const isBadJson = error instanceof SyntaxError && error.message.includes("JSON");
    if (!(error instanceof UserError || isBadJson)) throw error;
  }
}

/** A machine that never runs. Commands that would write a file or open a socket do nothing. */
async function createTarget() {
  const machine = await Machine.create(testConfig(), new TestHost());
  onTestFinished(() => machine.dispose());
  vi.spyOn(machine, "resume").mockImplementation(() => {});
  const real = { ...inputCommands(machine), ...blockCommands(machine, []), ...listingCommands(machine) };
  const commands = new Proxy(real, { get: (known, name: string) => known[name] ?? vi.fn() });
  return { machine, commands, ready: Promise.resolve(), serveGdb: vi.fn() };
}

test("every line of qtest is answered", async () => {
  const { ports } = (await createTarget()).machine.inspect;
  const target = {
    ports,
    readPhysical: (_: number, size: number) => new Uint8Array(size),
    writePhysical() {},
  };
  const lines = ["outl 0xcf8 0x80000000", "inw 0xcfc", "readq 0xfed00000", "writeb 4096 -1", "read 0 16"];
  lines.push("write 0x1000 2 0xabcd", "b64write 0 3 YWJj", "b64read 0xffff0 16", "memset 0 16 1");
  await fuzzText(lines, 150, (line) => expect(runQtestCommand(target, line)).toMatch(/^(OK|FAIL)/));
});

test("every line of the human monitor is answered", async () => {
  const interpreter = new Interpreter(await createTarget());
  const lines = [
    "x /4xg 0x1000",
    "xp /8cb $eip+2",
    "x /2i $pc",
    "p /d (1+2)*-3%'a'/~4",
    "i /b 0x60",
    "cpu 0",
  ];
  lines.push("o /w 0x80 1", "gva2gpa 0x10", "sendkey ctrl-alt-0x1d 10", "info lapic 0", "info registers 0");
  lines.push("help info tlb", "info mtree -f", 'change -f cd "a\\n b" raw', "pmemsave 0 16 file");
  await fuzzText(lines, 400, async (line) => {
    await interpreter.run(line);
    expectOnlyRefusals();
  });
});

test("every message of QMP is answered", async () => {
  const monitor = new Monitor((await createTarget()).commands, (line) => JSON.parse(line));
  const key = { type: "qcode", data: "a" };
  const events = [
    { type: "key", data: { down: true, key: { type: "number", data: 30 } } },
    { type: "rel", data: { axis: "x", value: 5 } },
    { type: "btn", data: { down: true, button: "left" } },
  ];
  const requests = [
    { execute: "send-key", arguments: { keys: [key], "hold-time": 1 }, id: [1] },
    { execute: "input-send-event", arguments: { events } },
    { execute: "eject", arguments: { device: "cd", force: true } },
  ];
  async function send(text: string) {
    monitor.connected();
    await monitor.receive(Buffer.from(`{"execute":"qmp_capabilities"}${text}`));
    expectOnlyRefusals();
  }
  for (const request of requests) await fuzzJson(request, 50, (json) => send(JSON.stringify(json)));
  await fuzzText([JSON.stringify(requests[0])], 100, send);
});

test("every packet of GDB with a good checksum is acknowledged", async () => {
  const target = await createTarget();
  const bodies = ["?", "g", "p 10", "P 0=0100000000000000", "m 1000,10", "M 1000,2:abcd", "X 1000,2:ab"];
  bodies.push("Z 0,1000,1", "Z 2,2000,4", "z 2,2000,4", "Hg 1", "T 1", "qThreadExtraInfo,1", "G 00000000");
  bodies.push("qXfer:features:read:target.xml:0,100", "qRcmd,68656c70", "qSupported:swbreak+");
  await fuzzText(bodies, 400, async (body) => {
    const printed: string[] = [];
    const connection = new Connection(target, (text) => printed.push(text), vi.fn());
    // The blanks only mark where a command's letter ends, so that its number is a word of its own.
    await connection.receive(Buffer.from(frame(body.replace(" ", "")), "latin1"));
    connection.close();
    expect(printed[0]).toMatch(/^[+-]$/);
    expectOnlyRefusals();
  });
});

test.each(["(", "-"])("an expression may not nest %s without end", async (mark) => {
  const interpreter = new Interpreter(await createTarget());
  expect(await interpreter.run(`p ${mark.repeat(20_000)}1`)).toContain("nested too deeply");
});
