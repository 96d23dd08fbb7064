import { describe, expect, test } from "vitest";
import { CONTEXTS, createUnit, DEVICE, GLOBAL, LARGE, QUEUE, READ } from "./testing/driver.ts";

type Unit = ReturnType<typeof createUnit>;

const START = 1n << 63n;
const PROBES = [
  [DEVICE, 0x1000],
  [DEVICE, 0x2000],
  [DEVICE, 0x3000],
  [DEVICE, 0x20_5000],
  [DEVICE + 4, 0x2000],
];

/** Caches the probes, in domains 1 and 2, then unmaps them. Returns a function that tells which still work. */
function cacheAndUnmap({ attach, iommu, poke }: Unit) {
  const [first, second] = [attach(DEVICE), attach(DEVICE + 4, { domain: 2 })];
  const entries = [0x1000, 0x2000, 0x3000].map((page) => first(page, READ));
  entries.push(first(0x20_0000, LARGE + READ, 2), second(0x2000, READ));
  const cached = () =>
    PROBES.map(([requester, page]) => Number(iommu.dmaOf(requester).read(page, new Uint8Array(1)))).join("");
  cached();
  for (const entry of entries) poke(entry, 0);
  return cached;
}

describe.each([
  ["everything", 1n, 0, "00000"],
  ["a domain", 2n, 0, "00001"],
  ["a page", 3n, 0x2000, "10111"],
  ["two pages", 3n, 0x3001, "10011"],
  ["a large page", 3n, 0x20_0009, "11101"],
])("the IOTLB forgets %s", (_name, granularity, pages, left) => {
  test("by register", () => {
    const unit = createUnit();
    const cached = cacheAndUnmap(unit);
    expect(cached()).toBe("11111");
    unit.setWide("IVA", pages);
    unit.setWide("IOTLB", START | (granularity << 60n) | (1n << 32n));
    expect([cached(), unit.getWide("IOTLB") >> 57n]).toEqual([left, granularity * 9n]);
  });

  test("by descriptor", () => {
    const unit = createUnit();
    const cached = cacheAndUnmap(unit);
    unit.enableQueue();
    unit.submit(0x1_0002n | (granularity << 4n), pages);
    expect(cached()).toBe(left);
  });
});

test("an address mask that is too large is reported and ignored", () => {
  const unit = createUnit();
  const cached = cacheAndUnmap(unit);
  unit.setWide("IVA", 19);
  unit.setWide("IOTLB", START | (3n << 60n) | (1n << 32n));
  expect([cached(), unit.getWide("IOTLB") >> 57n]).toEqual(["11111", 3n << 3n]);
});

test.each([
  ["everything", 1n, 0n, "00000"],
  ["a domain", 2n, 0n, "11110"],
  ["a function", 3n, 0n, "00001"],
  ["masked functions", 3n, 1n, "00000"],
])("the context cache forgets %s", (_name, granularity, functionMask, left) => {
  const requester = BigInt(DEVICE);
  for (const queued of [false, true]) {
    const unit = createUnit();
    const cached = cacheAndUnmap(unit);
    for (const owner of [DEVICE, DEVICE + 4]) unit.poke(CONTEXTS + 16 * owner, 0);
    if (queued) {
      unit.enableQueue();
      unit.submit(0x2_0001n | (granularity << 4n) | (requester << 32n) | (functionMask << 48n));
    } else {
      unit.setWide("CCMD", START | (granularity << 61n) | (functionMask << 32n) | (requester << 16n) | 2n);
      expect(unit.getWide("CCMD") >> 59n).toBe(granularity * 5n);
    }
    expect([cached(), unit.takeFault()?.reason]).toEqual([left, 2]);
  }
});

describe("the queue", () => {
  const wait = (status: number) => (BigInt(status) << 32n) | 0x25n;

  test("wraps, writes each wait's status, and rewinds when disabled", () => {
    const { enableQueue, submit, get, set, peek } = createUnit();
    enableQueue();
    for (let count = 1; count <= 300; count++) submit(wait(count), 0x1000);
    expect([peek(0x1000), get("IQH")]).toEqual([300n, 44 * 16]);
    set("GCMD", GLOBAL.TE);
    expect([get("IQH"), get("GSTS") & GLOBAL.QIE]).toEqual([0, 0]);
  });

  test("interrupts for a wait, and not again until that is acknowledged", () => {
    const { enableQueue, submit, get, set, received } = createUnit();
    enableQueue();
    set("IEADDR", 0xfee0_0000);
    set("IEDATA", 0x42);
    set("IECTL", 0);
    submit(0x15);
    submit(0x15);
    expect([get("ICS"), received]).toEqual([1, [{ address: 0xfee0_0000, data: 0x42 }]]);
    set("ICS", 1);
    submit(0x15);
    expect(received).toHaveLength(2);
  });

  test.each([0x0, 0x3, 0x2, 0x112])("stops at the bad descriptor %i until the error is cleared", (bad) => {
    const { enableQueue, submit, get, set, peek, poke } = createUnit();
    enableQueue();
    submit(0x4);
    submit(bad);
    submit(wait(7), 0x1000);
    expect([get("FSTS"), get("FECTL"), get("IQH"), peek(0x1000)]).toEqual([0x10, 0xc000_0000, 16, 0n]);
    poke(QUEUE + 16, 0x12);
    set("FSTS", 0x10);
    expect([get("FSTS"), get("IQH"), peek(0x1000)]).toEqual([0, 48, 7n]);
  });

  test("refuses a tail beyond its end", () => {
    const { enableQueue, get, set } = createUnit();
    enableQueue();
    set("IQT", 0x1000);
    expect([get("FSTS"), get("IQH")]).toEqual([0x10, 0]);
  });
});
