import { expect, test } from "vitest";
import type { MouseInput } from "../../worker/devices/input/mouse.ts";
import { Mouse } from "./mouse.ts";

function setUp() {
  const sent: MouseInput[] = [];
  return { mouse: new Mouse((input) => sent.push(input)), sent };
}

test("adds fractions up to whole steps", () => {
  const { mouse, sent } = setUp();
  for (let step = 0; step < 4; step++) {
    mouse.move(0.75, -0.25);
  }
  expect(sent.map((input) => input.deltaX)).toEqual([1, 1, 1]);
  expect(sent.at(-1)?.deltaY).toBe(-1);
});

test("reports buttons when they change, and holds them while moving", () => {
  const { mouse, sent } = setUp();
  mouse.setButtons(0);
  mouse.setButtons(1);
  mouse.move(2, 0);
  mouse.setButtons(0);
  expect(sent.map((input) => input.buttons)).toEqual([1, 1, 0]);
});

test("turns both kinds of wheel into notches", () => {
  const { mouse, sent } = setUp();
  mouse.scroll(50, true);
  mouse.scroll(50, true);
  mouse.scroll(-3, false);
  expect(sent.map((input) => input.wheel)).toEqual([1, -1]);
});
