import { expect, onTestFinished, test } from "vitest";
import { PAGE_SIZE } from "../bus/layout.ts";
import { CR0 } from "../cpu/architecture.ts";
import { Machine } from "./machine.ts";
import { testConfig, TestHost } from "./testing/test-host.ts";

const [DIRECTORY, TABLE, FIRST_FRAME, SECOND_FRAME] = [0x1000, 0x2000, 0x9000, 0x5000];
const PRESENT = 1;

/** Only the first two pages are mapped, and their frames lie apart. */
async function withPaging() {
  const machine = await Machine.create(testConfig(), new TestHost());
  onTestFinished(() => machine.dispose());
  machine.physical.write(DIRECTORY, 4, TABLE | PRESENT);
  machine.physical.write(TABLE, 4, FIRST_FRAME | PRESENT);
  machine.physical.write(TABLE + 4, 4, SECOND_FRAME | PRESENT);
  const registers = { cr3: BigInt(DIRECTORY), cr0: BigInt((CR0.PE | CR0.PG) >>> 0) };
  machine.debug.writeRegisters(0, new Map(Object.entries(registers)));
  return machine.inspect;
}

test("a linear range is read and written page by page", async () => {
  const inspect = await withPaging();
  inspect.writeLinear(0, BigInt(PAGE_SIZE - 1), Uint8Array.of(1, 2, 3));
  expect([...inspect.readMemory(FIRST_FRAME + PAGE_SIZE - 1, 2)]).toEqual([1, 0]);
  expect([...inspect.readMemory(SECOND_FRAME, 3)]).toEqual([2, 3, 0]);
  expect([...inspect.readLinear(0, BigInt(PAGE_SIZE - 2), 5)]).toEqual([0, 1, 2, 3, 0]);
});

test("nothing is written unless every page is mapped", async () => {
  const inspect = await withPaging();
  const last = BigInt(2 * PAGE_SIZE - 1);
  expect(() => inspect.writeLinear(0, last, Uint8Array.of(1, 2))).toThrow("Cannot access memory at 0x2000");
  expect([...inspect.readLinear(0, last, 1)]).toEqual([0]);
});
