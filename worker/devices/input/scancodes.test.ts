import { expect, test } from "vitest";
import { KEYS, keyByCode, keyByQcode } from "./keys.ts";
import { keyByNumber, type ScancodeSet, scancodes } from "./scancodes.ts";

function stroke(qcode: string, set: ScancodeSet, held = {}) {
  const modifiers = { shift: false, control: false, alt: false, ...held };
  const bytes = [true, false].flatMap((down) => scancodes(keyByQcode(qcode)!, down, set, modifiers));
  return Buffer.from(bytes).toString("hex");
}

test.each([
  ["a", "1e9e", "1cf01c", "1cf01c"],
  ["f7", "41c1", "83f083", "37f037"],
  ["up", "e048e0c8", "e075e0f075", "63f063"],
  ["print", "e02ae037e0b7e0aa", "e012e07ce0f07ce0f012", "57f057"],
  ["pause", "e11d45e19dc5", "e11477e1f014f077", "62f062"],
])("%s in each set", (qcode, ...expected) => {
  expect(([1, 2, 3] as const).map((set) => stroke(qcode, set))).toEqual(expected);
});

test("modifiers turn Print Screen into SysRq and Pause into Break", () => {
  expect(stroke("print", 1, { alt: true })).toBe("54d4");
  expect(stroke("print", 1, { shift: true })).toBe("e037e0b7");
  expect(stroke("pause", 1, { control: true })).toBe("e046e0c6");
});

test("set 1 numbers the keys of the original PC in rows", () => {
  const rows =
    `esc 1 2 3 4 5 6 7 8 9 0 minus equal backspace tab q w e r t y u i o p bracket_left bracket_right
    ret ctrl a s d f g h j k l semicolon apostrophe grave_accent shift backslash z x c v b n m comma dot slash
    shift_r kp_multiply alt spc caps_lock f1 f2 f3 f4 f5 f6 f7 f8 f9 f10 num_lock scroll_lock
    kp_7 kp_8 kp_9 kp_subtract kp_4 kp_5 kp_6 kp_add kp_1 kp_2 kp_3 kp_0 kp_decimal`.split(/\s+/);
  expect(rows.map((_, index) => keyByNumber(index + 1)?.qcode)).toEqual(rows);
  expect(keyByNumber(0xc8)?.qcode).toBe("up");
});

test("each browser key has a scancode of its own", () => {
  const named = KEYS.filter((key) => key.code !== "");
  expect(new Set(named.map((key) => key.set2)).size).toBe(named.length);
  expect(keyByCode("Enter")).toBe(keyByQcode("ret"));
  expect(keyByCode("")).toBeUndefined();
});
