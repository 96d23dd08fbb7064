/** The MMX and SSE instructions that work on bits, integers and strings. */

import { I8X16, I16X8, I32X4, I64X2, type IntegerLanes } from "../../wasm/simd.ts";
import type { Semantics } from "../emit/emitter.ts";
import { accumulateCrc32 } from "../semantics/vector/crc32.ts";
import * as integers from "../semantics/vector/integers.ts";
import { type Combiner, combining, controlled, mapping } from "../semantics/vector/lanes.ts";
import { halving, shiftBytes } from "../semantics/vector/shuffles.ts";
import { compareStrings } from "../semantics/vector/strings.ts";
import { byPrefix, byReg, type Choice, type OpcodeTable, op } from "./form.ts";
import { Eb, Ev, Gy, Ib, Kb, N, P, Qq, U, V, Wu, Wx } from "./operand-codes.ts";
import { mmx, only66, sse, sse2, sse41, sse42, ssse3, XMM0 } from "./vector-forms.ts";

const { horizontal, shiftLanes } = integers;

/** An instruction on MMX registers, from the extension `origin`, which the prefix 66 applies to XMM registers. */
function both(name: string, semantics: Semantics, origin = mmx): Choice {
  const wide = origin === ssse3 ? ssse3 : sse2;
  return byPrefix({ none: origin(name, semantics, [P, Qq]), x66: wide(name, semantics) });
}

function lanewise(name: string, operation: Combiner, origin = mmx): Choice {
  return both(name, combining(operation), origin);
}

function lanewise41(name: string, operation: Combiner): Choice {
  return only66(sse41(name, combining(operation)));
}

function floatLogic(name: string, operation: Combiner): Choice {
  return byPrefix({
    none: sse(`${name}ps`, combining(operation)),
    x66: sse2(`${name}pd`, combining(operation)),
  });
}

function shiftByImmediate(name: string, shape: IntegerLanes, shift: integers.ShiftName): Choice {
  const semantics = shiftLanes(shape, shift);
  return byPrefix({ none: mmx(name, semantics, [N, Ib]), x66: sse2(name, semantics, [U, Ib]) });
}

export const VECTOR_INTEGER_TABLE: OpcodeTable = {
  0x0f54: floatLogic("and", integers.and),
  0x0f55: floatLogic("andn", integers.andNot),
  0x0f56: floatLogic("or", integers.or),
  0x0f57: floatLogic("xor", integers.xor),
  0x0f63: both("packsswb", halving(I8X16.narrow)),
  0x0f64: lanewise("pcmpgtb", I8X16.greater),
  0x0f65: lanewise("pcmpgtw", I16X8.greater),
  0x0f66: lanewise("pcmpgtd", I32X4.greater),
  0x0f67: both("packuswb", halving(I8X16.narrowUnsigned)),
  0x0f6b: both("packssdw", halving(I16X8.narrow)),
  0x0f71: byReg({
    2: shiftByImmediate("psrlw", I16X8, "shiftRight"),
    4: shiftByImmediate("psraw", I16X8, "shiftRightSigned"),
    6: shiftByImmediate("psllw", I16X8, "shiftLeft"),
  }),
  0x0f72: byReg({
    2: shiftByImmediate("psrld", I32X4, "shiftRight"),
    4: shiftByImmediate("psrad", I32X4, "shiftRightSigned"),
    6: shiftByImmediate("pslld", I32X4, "shiftLeft"),
  }),
  0x0f73: byReg({
    2: shiftByImmediate("psrlq", I64X2, "shiftRight"),
    3: only66(sse2("psrldq", shiftBytes("right"), [U, Kb])),
    6: shiftByImmediate("psllq", I64X2, "shiftLeft"),
    7: only66(sse2("pslldq", shiftBytes("left"), [U, Kb])),
  }),
  0x0f74: lanewise("pcmpeqb", I8X16.equal),
  0x0f75: lanewise("pcmpeqw", I16X8.equal),
  0x0f76: lanewise("pcmpeqd", I32X4.equal),
  0x0fd1: both("psrlw", shiftLanes(I16X8, "shiftRight")),
  0x0fd2: both("psrld", shiftLanes(I32X4, "shiftRight")),
  0x0fd3: both("psrlq", shiftLanes(I64X2, "shiftRight")),
  0x0fd4: lanewise("paddq", I64X2.add, sse2),
  0x0fd5: lanewise("pmullw", I16X8.multiply),
  0x0fd8: lanewise("psubusb", I8X16.subtractSaturatingUnsigned),
  0x0fd9: lanewise("psubusw", I16X8.subtractSaturatingUnsigned),
  0x0fda: lanewise("pminub", I8X16.minimumUnsigned, sse),
  0x0fdb: lanewise("pand", integers.and),
  0x0fdc: lanewise("paddusb", I8X16.addSaturatingUnsigned),
  0x0fdd: lanewise("paddusw", I16X8.addSaturatingUnsigned),
  0x0fde: lanewise("pmaxub", I8X16.maximumUnsigned, sse),
  0x0fdf: lanewise("pandn", integers.andNot),
  0x0fe0: lanewise("pavgb", I8X16.average, sse),
  0x0fe1: both("psraw", shiftLanes(I16X8, "shiftRightSigned")),
  0x0fe2: both("psrad", shiftLanes(I32X4, "shiftRightSigned")),
  0x0fe3: lanewise("pavgw", I16X8.average, sse),
  0x0fe4: lanewise("pmulhuw", integers.multiplyHighWordsUnsigned, sse),
  0x0fe5: lanewise("pmulhw", integers.multiplyHighWords),
  0x0fe8: lanewise("psubsb", I8X16.subtractSaturating),
  0x0fe9: lanewise("psubsw", I16X8.subtractSaturating),
  0x0fea: lanewise("pminsw", I16X8.minimum, sse),
  0x0feb: lanewise("por", integers.or),
  0x0fec: lanewise("paddsb", I8X16.addSaturating),
  0x0fed: lanewise("paddsw", I16X8.addSaturating),
  0x0fee: lanewise("pmaxsw", I16X8.maximum, sse),
  0x0fef: lanewise("pxor", integers.xor),
  0x0ff1: both("psllw", shiftLanes(I16X8, "shiftLeft")),
  0x0ff2: both("pslld", shiftLanes(I32X4, "shiftLeft")),
  0x0ff3: both("psllq", shiftLanes(I64X2, "shiftLeft")),
  0x0ff4: lanewise("pmuludq", integers.multiplyEvenDoublewords(I64X2.multiplyLowUnsigned), sse2),
  0x0ff5: lanewise("pmaddwd", I32X4.dotProduct),
  0x0ff6: lanewise("psadbw", integers.sumOfDistances, sse),
  0x0ff8: lanewise("psubb", I8X16.subtract),
  0x0ff9: lanewise("psubw", I16X8.subtract),
  0x0ffa: lanewise("psubd", I32X4.subtract),
  0x0ffb: lanewise("psubq", I64X2.subtract, sse2),
  0x0ffc: lanewise("paddb", I8X16.add),
  0x0ffd: lanewise("paddw", I16X8.add),
  0x0ffe: lanewise("paddd", I32X4.add),

  0x0f3801: both("phaddw", horizontal(I16X8, I16X8.add), ssse3),
  0x0f3802: both("phaddd", horizontal(I32X4, I32X4.add), ssse3),
  0x0f3803: both("phaddsw", horizontal(I16X8, I16X8.addSaturating), ssse3),
  0x0f3804: lanewise("pmaddubsw", integers.multiplyAddBytes, ssse3),
  0x0f3805: both("phsubw", horizontal(I16X8, I16X8.subtract), ssse3),
  0x0f3806: both("phsubd", horizontal(I32X4, I32X4.subtract), ssse3),
  0x0f3807: both("phsubsw", horizontal(I16X8, I16X8.subtractSaturating), ssse3),
  0x0f3808: lanewise("psignb", integers.applySigns(I8X16), ssse3),
  0x0f3809: lanewise("psignw", integers.applySigns(I16X8), ssse3),
  0x0f380a: lanewise("psignd", integers.applySigns(I32X4), ssse3),
  0x0f380b: lanewise("pmulhrsw", integers.multiplyFractions, ssse3),
  0x0f3817: only66(sse41("ptest", integers.testBits)),
  0x0f381c: both("pabsb", mapping(I8X16.absolute), ssse3),
  0x0f381d: both("pabsw", mapping(I16X8.absolute), ssse3),
  0x0f381e: both("pabsd", mapping(I32X4.absolute), ssse3),
  0x0f3828: lanewise41("pmuldq", integers.multiplyEvenDoublewords(I64X2.multiplyLow)),
  0x0f3829: lanewise41("pcmpeqq", I64X2.equal),
  0x0f382b: lanewise41("packusdw", I16X8.narrowUnsigned),
  0x0f3837: only66(sse42("pcmpgtq", combining(I64X2.greater))),
  0x0f3838: lanewise41("pminsb", I8X16.minimum),
  0x0f3839: lanewise41("pminsd", I32X4.minimum),
  0x0f383a: lanewise41("pminuw", I16X8.minimumUnsigned),
  0x0f383b: lanewise41("pminud", I32X4.minimumUnsigned),
  0x0f383c: lanewise41("pmaxsb", I8X16.maximum),
  0x0f383d: lanewise41("pmaxsd", I32X4.maximum),
  0x0f383e: lanewise41("pmaxuw", I16X8.maximumUnsigned),
  0x0f383f: lanewise41("pmaxud", I32X4.maximumUnsigned),
  0x0f3840: lanewise41("pmulld", I32X4.multiply),
  0x0f3841: only66(sse41("phminposuw", mapping(integers.minimumAndPosition))),
  0x0f38f0: byPrefix({ xF2: op("crc32", accumulateCrc32, [Gy, Eb], { feature: "sse4.2" }) }),
  0x0f38f1: byPrefix({ xF2: op("crc32", accumulateCrc32, [Gy, Ev], { feature: "sse4.2" }) }),

  0x0f3a42: only66(sse41("mpsadbw", controlled(integers.slidingSumsOfDistances), [V, Wx, Kb])),
  0x0f3a60: only66(sse42("pcmpestrm", compareStrings("explicit"), [V, Wu, Kb, XMM0])),
  0x0f3a61: only66(sse42("pcmpestri", compareStrings("explicit"), [V, Wu, Kb])),
  0x0f3a62: only66(sse42("pcmpistrm", compareStrings("implicit"), [V, Wu, Kb, XMM0])),
  0x0f3a63: only66(sse42("pcmpistri", compareStrings("implicit"), [V, Wu, Kb])),
};
