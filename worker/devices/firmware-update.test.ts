import { expect, test } from "vitest";
import { KIB, MIB } from "../bus/layout.ts";
import type { Board } from "../boards/board.ts";
import type { Machine } from "../machine/machine.ts";
import { create, restore, save } from "../machine/testing/snapshots.ts";
import { testConfig, TestHost } from "../machine/testing/test-host.ts";

const [DISABLED, ROM] = [1, 2 ** 33];
const ROM_SIZE = 320 * KIB;
const IMAGE = { address: 8 * MIB, size: 64 * KIB };
const OLD = [63, 63];
const NEW = [0xab, 0xab];

function file(machine: Machine) {
  return machine.inspect.firmwareItems().find(({ path }) => path === "etc/vmfwupdate")!;
}

const fields = (machine: Machine) => Array.from(new BigUint64Array(file(machine).data.buffer), Number);
/** The firmware's last byte, below 4 GiB and below 1 MiB. */
const lastBytes = ({ physical }: Machine) => [2 ** 32, MIB].map((end) => physical.read(end - 1, 1));

function request(machine: Machine, control: number, { address, size } = IMAGE) {
  const descriptor = Buffer.alloc(16);
  descriptor.writeUInt32BE((file(machine).key << 16) | 0x18);
  descriptor.writeUInt32BE(56, 4);
  descriptor.writeUInt32BE(0x2000, 12);
  const values = BigUint64Array.from([0, control, 0, address, size, 0x5000, 77], BigInt);
  machine.inspect.writePhysical(0x1000, descriptor);
  machine.inspect.writePhysical(0x2000, new Uint8Array(values.buffer));
  machine.inspect.ports.write(0x518, 4, 0x0010_0000);
}

async function setUp(host = new TestHost()) {
  const { machine } = await create({ config: testConfig({ firmwareUpdate: true }), host });
  machine.inspect.writePhysical(IMAGE.address, new Uint8Array(IMAGE.size).fill(0xab));
  machine.start();
  machine.pause();
  return machine;
}

test("the image runs after the next reset and every later one, and the user's files stay", async () => {
  const host = new TestHost();
  const machine = await setUp(host);
  request(machine, ROM);
  expect(fields(machine)).toEqual([ROM, ROM, ROM_SIZE, IMAGE.address, IMAGE.size, 0x5000, 77]);
  expect(lastBytes(machine)).toEqual(OLD);
  for (let round = 0; round < 2; round++) {
    machine.reset();
    expect(lastBytes(machine)).toEqual(NEW);
    expect(machine.physical.read(2 ** 32 - IMAGE.size - 1, 1)).toBe(0);
    expect(fields(machine)).toEqual([ROM, 0, ROM_SIZE, 0, 0, 0x5000, 77]);
  }
  await machine.dispose();
  expect(
    Buffer.compare(
      Buffer.concat(Object.values(host.files)),
      Buffer.concat(Object.values(new TestHost().files)),
    ),
  ).toBe(0);
});

test.each([
  ["names no format", 0, IMAGE],
  ["disables the interface", ROM + DISABLED, IMAGE],
  ["is empty", ROM, { ...IMAGE, size: 0 }],
  ["is too large", ROM, { ...IMAGE, size: ROM_SIZE + 1 }],
  ["runs past RAM", ROM, { ...IMAGE, address: 64 * MIB - 1 }],
  ["lies in flash", ROM, { ...IMAGE, address: 2 ** 32 - 128 * KIB }],
  ["lies nowhere", ROM, { ...IMAGE, address: 2 ** 63 }],
])("a request that %s leaves the old firmware", async (_, control, image) => {
  const machine = await setUp();
  request(machine, control, image);
  machine.reset();
  expect(lastBytes(machine)).toEqual(OLD);
});

test("a disabled interface ignores writes until a reset", async () => {
  const machine = await setUp();
  request(machine, DISABLED, { address: 0, size: 0 });
  request(machine, ROM);
  expect(fields(machine).slice(1, 5)).toEqual([DISABLED, ROM_SIZE, 0, 0]);
  machine.reset();
  request(machine, ROM);
  machine.reset();
  expect(lastBytes(machine)).toEqual(NEW);
});

test.each([ROM, DISABLED])("waking from sleep is no reset to control %d", async (control) => {
  const machine = await setUp();
  request(machine, control);
  const { sleep } = (Reflect.get(machine, "board") as Board).power;
  sleep.enter(1);
  expect(sleep.asleep).toBe(true);
  sleep.wake("button");
  expect([lastBytes(machine), fields(machine)[1]]).toEqual([OLD, control]);
});

test("snapshots hold a request, and then the new firmware", async () => {
  const first = await setUp();
  request(first, ROM);
  const { machine: second } = await restore(await save(first));
  expect([lastBytes(second), fields(second)]).toEqual([OLD, fields(first)]);
  second.reset();
  const { machine: third } = await restore(await save(second));
  expect([lastBytes(third), fields(third)]).toEqual([NEW, fields(second)]);
  third.reset();
  expect(lastBytes(third)).toEqual(NEW);
});
