import { expect, test } from "vitest";
import { Machine } from "./machine.ts";
import { FakeProcessor } from "./testing/fake-processor.ts";
import { testConfig, TestHost } from "./testing/test-host.ts";

const card = (network: string) => ({ type: "network-card", model: "e1000", network, bootIndex: 1 }) as const;

/** A host that notes what is open, with a machine's forwarded port and capture. */
function setUp(...devices: ReturnType<typeof card>[]) {
  const open = new Set<string>();
  const hold = async (name: string) => {
    open.add(name);
    const close = async () => {
      open.delete(name);
    };
    return { write: () => {}, close };
  };
  const outside = { listen: (at: { host: string; port: number }) => hold(`${at.host}:${at.port}`) };
  const host = Object.assign(new TestHost(), { outside, createCapture: hold });
  const networks = [
    { id: "n", hostForwards: [{ hostPort: 2222, guestPort: 22 }], capture: { file: "pcap" } },
  ];
  const config = testConfig({ devices, networks });
  return { open, create: () => Machine.create(config, host, (_, wiring) => new FakeProcessor(wiring)) };
}

test("a forwarded port is on loopback, and is held with the capture until the machine is disposed of", async () => {
  const { open, create } = setUp(card("n"));
  const machine = await create();
  expect([...open]).toEqual(["127.0.0.1:2222", "pcap"]);
  await machine.dispose();
  expect([...open]).toEqual([]);
});

test.each([
  ["no network has that id", [card("other")]],
  ["has two cards", [card("n"), card("n")]],
])("a machine is refused, and leaves nothing open: %s", async (message, cards) => {
  const { open, create } = setUp(...cards);
  await expect(create()).rejects.toThrow(message);
  expect([...open]).toEqual([]);
});
