/** The general-purpose instructions of SDM volume 2, table A-3. */

import * as arithmetic from "../semantics/arithmetic.ts";
import * as bits from "../semantics/bits.ts";
import * as control from "../semantics/control.ts";
import * as move from "../semantics/move.ts";
import * as product from "../semantics/multiply-divide.ts";
import { readRandom } from "../semantics/random.ts";
import * as shift from "../semantics/shift.ts";
import { eachCondition, eachRegister, run } from "./families.ts";
import { byPrefix, byReg, byRexW, type OpcodeTable, op } from "./form.ts";
import { CL, Eb, Ev, Ew, Gb, Gv, Gy, Ib, Jz, M, Rv, Zv } from "./operand-codes.ts";

const LOCKABLE = { lockable: true } as const;

/** Prefetches, ENDBR and the reserved no-ops: an address is decoded and never used. */
const HINT = op("nop", control.doNothing, [Eb]);

const RDRAND = op("rdrand", readRandom, [Rv], { feature: "rdrand" });
const RDRAND_16 = op("rdrand", readRandom, [{ ...Rv, size: 2 }], { feature: "rdrand" });

export const TWO_BYTE_TABLE: OpcodeTable = {
  0x0f0d: op("prefetchw", control.doNothing, [M(1)]),
  ...run(0x0f18, 8, () => HINT),
  ...eachCondition(0x0f40, (name, condition) =>
    op(`cmov${name}`, move.moveIf(condition), [Gv, Ev], { feature: "cmov" }),
  ),
  ...eachCondition(0x0f80, (name, condition) =>
    op(`j${name}`, control.jumpIf(condition), [Jz], { wide: "forced" }),
  ),
  ...eachCondition(0x0f90, (name, condition) => op(`set${name}`, move.setIf(condition), [Eb])),
  0x0fa3: op("bt", bits.testBit, [Ev, Gv]),
  0x0fa4: op("shld", shift.shiftLeftDouble, [Ev, Gv, Ib]),
  0x0fa5: op("shld", shift.shiftLeftDouble, [Ev, Gv, CL]),
  0x0fab: op("bts", bits.setBit, [Ev, Gv], LOCKABLE),
  0x0fac: op("shrd", shift.shiftRightDouble, [Ev, Gv, Ib]),
  0x0fad: op("shrd", shift.shiftRightDouble, [Ev, Gv, CL]),
  0x0faf: op("imul", product.multiplyBy, [Gv, Ev]),
  0x0fb0: op("cmpxchg", arithmetic.compareExchange, [Eb, Gb], LOCKABLE),
  0x0fb1: op("cmpxchg", arithmetic.compareExchange, [Ev, Gv], LOCKABLE),
  0x0fb3: op("btr", bits.resetBit, [Ev, Gv], LOCKABLE),
  0x0fb6: op("movzx", move.moveZeroExtended, [Gv, Eb]),
  0x0fb7: op("movzx", move.moveZeroExtended, [Gv, Ew]),
  0x0fb8: byPrefix({ xF3: op("popcnt", bits.countOnes, [Gv, Ev], { feature: "popcnt" }) }),
  0x0fba: byReg({
    4: op("bt", bits.testBit, [Ev, Ib]),
    5: op("bts", bits.setBit, [Ev, Ib], LOCKABLE),
    6: op("btr", bits.resetBit, [Ev, Ib], LOCKABLE),
    7: op("btc", bits.complementBit, [Ev, Ib], LOCKABLE),
  }),
  0x0fbb: op("btc", bits.complementBit, [Ev, Gv], LOCKABLE),
  0x0fbc: op("bsf", bits.scanForward, [Gv, Ev]),
  0x0fbd: op("bsr", bits.scanReverse, [Gv, Ev]),
  0x0fbe: op("movsx", move.moveSignExtended, [Gv, Eb]),
  0x0fbf: op("movsx", move.moveSignExtended, [Gv, Ew]),
  0x0fc0: op("xadd", arithmetic.exchangeAdd, [Eb, Gb], LOCKABLE),
  0x0fc1: op("xadd", arithmetic.exchangeAdd, [Ev, Gv], LOCKABLE),
  0x0fc3: byPrefix({ none: op("movnti", move.move, [M("y"), Gy], { feature: "sse2" }) }),
  0x0fc7: byReg({
    1: byRexW({
      clear: op("cmpxchg8b", arithmetic.compareExchangePair, [M(8)], { ...LOCKABLE, feature: "cx8" }),
      set: op("cmpxchg16b", arithmetic.compareExchangePair, [{ ...M(16), aligned: true }], {
        ...LOCKABLE,
        feature: "cx16",
      }),
    }),
    // RDRAND takes no repeat prefix, and 66 still sets its size.
    6: byPrefix({ none: RDRAND, x66: byRexW({ clear: RDRAND_16, set: RDRAND }) }),
  }),
  ...eachRegister(0x0fc8, op("bswap", bits.swapBytes, [Zv])),
};
