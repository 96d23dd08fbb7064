/** The MMX and SSE instructions that move data without looking at it. */

import { I8X16, I16X8, I32X4, I64X2, type Lanes } from "../../wasm/simd.ts";
import { emptyMmxState } from "../semantics/vector/mmx.ts";
import * as moves from "../semantics/vector/moves.ts";
import * as shuffles from "../semantics/vector/shuffles.ts";
import { byMod, byPrefix, type Choice, type OpcodeTable } from "./form.ts";
import {
  Ed,
  Ey,
  Gd,
  Kb,
  M,
  Mx,
  N,
  type OperandCode,
  P,
  Qd,
  Qq,
  RM,
  U,
  V,
  Wd,
  Wq,
  Wu,
  Ww,
  Wx,
} from "./operand-codes.ts";
import { mmx, only66, sse, sse2, sse3, sse41, ssse3, XMM0 } from "./vector-forms.ts";

const { move } = moves;
const Mq = M(8);

function unpackLow(name: string, shape: Lanes): Choice {
  const semantics = shuffles.unpackLow(shape);
  return byPrefix({ none: mmx(name, semantics, [P, Qd]), x66: sse2(name, semantics) });
}

function unpackHigh(name: string, shape: Lanes): Choice {
  const semantics = shuffles.unpackHigh(shape);
  return byPrefix({ none: mmx(name, semantics, [P, Qq]), x66: sse2(name, semantics) });
}

function signExtend(name: string, from: Lanes, to: Lanes, source: OperandCode): Choice {
  return only66(sse41(name, shuffles.widen(from, to, "extendLow"), [V, source]));
}

function zeroExtend(name: string, from: Lanes, to: Lanes, source: OperandCode): Choice {
  return only66(sse41(name, shuffles.widen(from, to, "extendLowUnsigned"), [V, source]));
}

export const VECTOR_MOVE_TABLE: OpcodeTable = {
  0x0f10: byPrefix({
    none: sse("movups", move, [V, Wu]),
    x66: sse2("movupd", move, [V, Wu]),
    xF3: sse("movss", moves.moveScalar(I32X4), [V, Wd]),
    xF2: sse2("movsd", moves.moveScalar(I64X2), [V, Wq]),
  }),
  0x0f11: byPrefix({
    none: sse("movups", move, [Wu, V]),
    x66: sse2("movupd", move, [Wu, V]),
    xF3: sse("movss", moves.moveScalar(I32X4), [Wd, V]),
    xF2: sse2("movsd", moves.moveScalar(I64X2), [Wq, V]),
  }),
  0x0f12: byPrefix({
    none: byMod({
      memory: sse("movlps", moves.loadLowHalf, [V, Mq]),
      register: sse("movhlps", moves.moveHighToLow, [V, U]),
    }),
    x66: sse2("movlpd", moves.loadLowHalf, [V, Mq]),
    xF3: sse3("movsldup", moves.duplicateEvenSingles),
    xF2: sse3("movddup", moves.duplicateLowDouble, [V, Wq]),
  }),
  0x0f13: byPrefix({ none: sse("movlps", move, [Mq, V]), x66: sse2("movlpd", move, [Mq, V]) }),
  0x0f14: byPrefix({
    none: sse("unpcklps", shuffles.unpackLow(I32X4)),
    x66: sse2("unpcklpd", shuffles.unpackLow(I64X2)),
  }),
  0x0f15: byPrefix({
    none: sse("unpckhps", shuffles.unpackHigh(I32X4)),
    x66: sse2("unpckhpd", shuffles.unpackHigh(I64X2)),
  }),
  0x0f16: byPrefix({
    none: byMod({
      memory: sse("movhps", moves.moveLowToHigh, [V, Mq]),
      register: sse("movlhps", moves.moveLowToHigh, [V, U]),
    }),
    x66: sse2("movhpd", moves.moveLowToHigh, [V, Mq]),
    xF3: sse3("movshdup", moves.duplicateOddSingles),
  }),
  0x0f17: byPrefix({
    none: sse("movhps", moves.storeHighHalf, [Mq, V]),
    x66: sse2("movhpd", moves.storeHighHalf, [Mq, V]),
  }),
  0x0f28: byPrefix({ none: sse("movaps", move), x66: sse2("movapd", move) }),
  0x0f29: byPrefix({ none: sse("movaps", move, [Wx, V]), x66: sse2("movapd", move, [Wx, V]) }),
  0x0f2b: byPrefix({ none: sse("movntps", move, [Mx, V]), x66: sse2("movntpd", move, [Mx, V]) }),
  0x0f50: byPrefix({
    none: sse("movmskps", moves.moveSigns(I32X4), [Gd, U]),
    x66: sse2("movmskpd", moves.moveSigns(I64X2), [Gd, U]),
  }),
  0x0f60: unpackLow("punpcklbw", I8X16),
  0x0f61: unpackLow("punpcklwd", I16X8),
  0x0f62: unpackLow("punpckldq", I32X4),
  0x0f68: unpackHigh("punpckhbw", I8X16),
  0x0f69: unpackHigh("punpckhwd", I16X8),
  0x0f6a: unpackHigh("punpckhdq", I32X4),
  0x0f6c: only66(sse2("punpcklqdq", shuffles.unpackLow(I64X2))),
  0x0f6d: only66(sse2("punpckhqdq", shuffles.unpackHigh(I64X2))),
  0x0f6e: byPrefix({
    none: mmx("movd", moves.moveFromInteger, [P, Ey]),
    x66: sse2("movd", moves.moveFromInteger, [V, Ey]),
  }),
  0x0f6f: byPrefix({
    none: mmx("movq", move, [P, Qq]),
    x66: sse2("movdqa", move),
    xF3: sse2("movdqu", move, [V, Wu]),
  }),
  0x0f70: byPrefix({
    none: sse("pshufw", shuffles.shuffleFour(I16X8), [P, Qq, Kb]),
    x66: sse2("pshufd", shuffles.shuffleFour(I32X4), [V, Wx, Kb]),
    xF3: sse2("pshufhw", shuffles.shuffleFour(I16X8, 4), [V, Wx, Kb]),
    xF2: sse2("pshuflw", shuffles.shuffleFour(I16X8), [V, Wx, Kb]),
  }),
  0x0f77: byPrefix({ none: mmx("emms", emptyMmxState, []) }),
  0x0f7e: byPrefix({
    none: mmx("movd", moves.moveToInteger, [Ey, P]),
    x66: sse2("movd", moves.moveToInteger, [Ey, V]),
    xF3: sse2("movq", moves.moveQuadword, [V, Wq]),
  }),
  0x0f7f: byPrefix({
    none: mmx("movq", move, [Qq, P]),
    x66: sse2("movdqa", move, [Wx, V]),
    xF3: sse2("movdqu", move, [Wu, V]),
  }),
  0x0fc4: byPrefix({
    none: sse("pinsrw", moves.insertLane(I16X8), [P, RM(4, 2), Kb]),
    x66: sse2("pinsrw", moves.insertLane(I16X8), [V, RM(4, 2), Kb]),
  }),
  0x0fc5: byPrefix({
    none: sse("pextrw", moves.extractLane(I16X8), [Gd, N, Kb]),
    x66: sse2("pextrw", moves.extractLane(I16X8), [Gd, U, Kb]),
  }),
  0x0fc6: byPrefix({
    none: sse("shufps", shuffles.shuffleSingles, [V, Wx, Kb]),
    x66: sse2("shufpd", shuffles.shuffleDoubles, [V, Wx, Kb]),
  }),
  0x0fd6: byPrefix({
    x66: sse2("movq", moves.moveQuadword, [Wq, V]),
    xF3: sse2("movq2dq", move, [V, N]),
    xF2: sse2("movdq2q", move, [P, U]),
  }),
  0x0fd7: byPrefix({
    none: sse("pmovmskb", moves.moveSigns(I8X16), [Gd, N]),
    x66: sse2("pmovmskb", moves.moveSigns(I8X16), [Gd, U]),
  }),
  0x0fe7: byPrefix({ none: sse("movntq", move, [Mq, P]), x66: sse2("movntdq", move, [Mx, V]) }),
  0x0ff0: byPrefix({ xF2: sse3("lddqu", move, [V, M(16)]) }),
  0x0ff7: byPrefix({
    none: sse("maskmovq", moves.storeSelectedBytes, [P, N]),
    x66: sse2("maskmovdqu", moves.storeSelectedBytes, [V, U]),
  }),

  0x0f3800: byPrefix({
    none: ssse3("pshufb", shuffles.shuffleBytes, [P, Qq]),
    x66: ssse3("pshufb", shuffles.shuffleBytes),
  }),
  0x0f3810: only66(sse41("pblendvb", shuffles.blendBySigns(I8X16), [V, Wx, XMM0])),
  0x0f3814: only66(sse41("blendvps", shuffles.blendBySigns(I32X4), [V, Wx, XMM0])),
  0x0f3815: only66(sse41("blendvpd", shuffles.blendBySigns(I64X2), [V, Wx, XMM0])),
  0x0f3820: signExtend("pmovsxbw", I8X16, I16X8, Wq),
  0x0f3821: signExtend("pmovsxbd", I8X16, I32X4, Wd),
  0x0f3822: signExtend("pmovsxbq", I8X16, I64X2, Ww),
  0x0f3823: signExtend("pmovsxwd", I16X8, I32X4, Wq),
  0x0f3824: signExtend("pmovsxwq", I16X8, I64X2, Wd),
  0x0f3825: signExtend("pmovsxdq", I32X4, I64X2, Wq),
  0x0f382a: only66(sse41("movntdqa", move, [V, Mx])),
  0x0f3830: zeroExtend("pmovzxbw", I8X16, I16X8, Wq),
  0x0f3831: zeroExtend("pmovzxbd", I8X16, I32X4, Wd),
  0x0f3832: zeroExtend("pmovzxbq", I8X16, I64X2, Ww),
  0x0f3833: zeroExtend("pmovzxwd", I16X8, I32X4, Wq),
  0x0f3834: zeroExtend("pmovzxwq", I16X8, I64X2, Wd),
  0x0f3835: zeroExtend("pmovzxdq", I32X4, I64X2, Wq),

  0x0f3a0c: only66(sse41("blendps", shuffles.blendByImmediate(I32X4), [V, Wx, Kb])),
  0x0f3a0d: only66(sse41("blendpd", shuffles.blendByImmediate(I64X2), [V, Wx, Kb])),
  0x0f3a0e: only66(sse41("pblendw", shuffles.blendByImmediate(I16X8), [V, Wx, Kb])),
  0x0f3a0f: byPrefix({
    none: ssse3("palignr", shuffles.alignBytes, [P, Qq, Kb]),
    x66: ssse3("palignr", shuffles.alignBytes, [V, Wx, Kb]),
  }),
  0x0f3a14: only66(sse41("pextrb", moves.extractLane(I8X16), [RM(4, 1), V, Kb])),
  0x0f3a15: only66(sse41("pextrw", moves.extractLane(I16X8), [RM(4, 2), V, Kb])),
  0x0f3a16: only66(sse41("pextrd", moves.extractLane(), [Ey, V, Kb])),
  0x0f3a17: only66(sse41("extractps", moves.extractLane(I32X4), [Ed, V, Kb])),
  0x0f3a20: only66(sse41("pinsrb", moves.insertLane(I8X16), [V, RM(4, 1), Kb])),
  0x0f3a21: only66(sse41("insertps", moves.insertSingle, [V, Wd, Kb])),
  0x0f3a22: only66(sse41("pinsrd", moves.insertLane(), [V, Ey, Kb])),
};
