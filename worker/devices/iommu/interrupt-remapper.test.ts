import { expect, test } from "vitest";
import { createUnit, DEVICE, GLOBAL, INTERRUPTS } from "./testing/driver.ts";

const WINDOW = 0xfee0_0000;
const handle = (index: number) => WINDOW + 0x10 + (index << 5);
/** Vector 0x51, lowest priority, level-triggered, to the logical destination 3. */
const ENTRY = (3n << 40n) | 0x51_0035n;
const ONLY = 1 << 18;
const BUSES = 2 << 18;

function remapping(low: bigint, high = 0) {
  const unit = createUnit();
  unit.poke(INTERRUPTS + 16 * 5, low, high);
  unit.enableRemapping();
  return { ...unit, sink: unit.bus.pci.slot(DEVICE >> 3).messages };
}

test.each([
  ["a handle", handle(5), 0x77, 0],
  ["a handle and a subhandle", handle(3) + 8, 2, 0],
  ["the right requester", handle(5), 0, ONLY + DEVICE],
  ["another function, where allowed", handle(5), 0, ONLY + (3 << 16) + DEVICE + 7],
  ["a bus in the range", handle(5), 0, BUSES + 0x0002],
])("a message with %s is remapped", (_name, address, data, rule) => {
  const { sink, received } = remapping(ENTRY, rule);
  sink.deliverMessage(address, data);
  expect(received).toEqual([{ address: 0xfee0_3004, data: 0xc151 }]);
});

test.each([
  ["reserved data bits", 0x20, 5, handle(5) + 8, ENTRY, 0],
  ["an index beyond the table", 0x21, 0x8005, handle(5) + 4, ENTRY, 0],
  ["no entry", 0x22, 6, handle(6), ENTRY, 0],
  ["a posted entry", 0x24, 5, handle(5), ENTRY | 0x8000n, 0],
  ["the compatibility format", 0x25, 0, WINDOW, ENTRY, 0],
  ["another requester", 0x26, 5, handle(5), ENTRY, ONLY + DEVICE + 1],
  ["another bus", 0x26, 5, handle(5), ENTRY, BUSES + 0x0102],
])("a message with %s is blocked, for reason %i", (_name, reason, index, address, low, rule) => {
  const { sink, received, takeFault } = remapping(low, rule);
  sink.deliverMessage(address, 0x1_0000);
  expect(takeFault()).toMatchObject({ reason, requester: DEVICE, information: index * 2 ** 48 });
  expect(received).toEqual([]);
});

test("the compatibility format passes once allowed, and where there is no remapping", () => {
  const allowed = remapping(ENTRY);
  allowed.command(GLOBAL.CFI);
  const without = createUnit({ interruptRemapping: false });
  without.enableRemapping();
  for (const { iommu, received } of [allowed, without]) {
    iommu.messagesOf(DEVICE).deliverMessage(WINDOW, 0x30);
    expect(received).toEqual([{ address: WINDOW, data: 0x30 }]);
  }
});
