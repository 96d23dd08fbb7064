import fc from "fast-check";
import { expect, test } from "vitest";
import { MILLISECOND } from "../../bus/clock.ts";
import { copyDevices } from "../testing/copy-devices.ts";
import type { CardWiring } from "./ethernet-card.ts";
import { Ne2000 } from "./ne2000.ts";
import { Pcnet } from "./pcnet/pcnet.ts";
import { Rtl8139 } from "./rtl8139/rtl8139.ts";
import { BROADCAST, cardBench, frameTo, MAC } from "./testing/card-bench.ts";

interface Subject {
  readonly Model: new (wiring: CardWiring) => Ne2000 | Pcnet | Rtl8139;
  readonly ports: number[];
}

const range = (length: number) => Array.from({ length }, (_, index) => index);
/** Each has its busiest ports more than once. */
const SUBJECTS: Record<string, Subject> = {
  ne2000: { Model: Ne2000, ports: [...range(0x1a), 0, 0, 0] },
  pcnet: { Model: Pcnet, ports: [0, 0x10, 0x10, 0x10, 0x12, 0x12, 0x14, 0x16, 0x1c] },
  rtl8139: {
    Model: Rtl8139,
    ports: [...range(64).map((word) => 4 * word), 0x37, 0x37, 0x37, 0xd9, 0xd9, 0xd9, 0xe0, 0xff],
  },
};

test.each(Object.entries(SUBJECTS))(
  "%s bears any accesses, descriptors and frames",
  (_, { Model, ports }) => {
    const bench = cardBench(Model);
    const copy = cardBench(Model);
    const value = fc.oneof(
      fc.nat(15),
      fc.nat(0xff),
      fc.nat(0xffff),
      fc.integer().map((word) => word >>> 0),
    );
    const access = fc.tuple(fc.constantFrom(...ports), value, fc.constantFrom(1, 2, 2, 4), fc.nat(9));
    const property = fc.property(
      fc.array(fc.integer(), { minLength: 16 }),
      fc.array(access, { minLength: 200, maxLength: 200 }),
      (words, accesses) => {
        bench.card.reset();
        for (let address = 0; address < 0x1000; address += 4 * words.length) bench.putWords(address, words);
        for (const [port, data, size, kind] of accesses) {
          if (kind === 0) bench.read(port, size);
          else if (kind === 1) bench.card.receive(frameTo(data & 1 ? MAC : BROADCAST, 14 + (data % 1600)));
          else bench.write(port, data, size);
          bench.clock.advance(MILLISECOND / 10);
        }
        copyDevices([bench.card], [copy.card]);
        expect(JSON.stringify(copy.card.savedState())).toBe(JSON.stringify(bench.card.savedState()));
        expect(copy.intx.level).toBe(bench.intx.level);
      },
    );
    fc.assert(property, { seed: 7, numRuns: 40 });
  },
);
