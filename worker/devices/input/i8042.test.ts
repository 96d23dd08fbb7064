import { describe, expect, test, vi } from "vitest";
import { FakeLine } from "../../bus/testing/fakes.ts";
import { I8042 } from "./i8042.ts";
import { keyByQcode } from "./keys.ts";

const ACK = 0xfa;

function setUp() {
  const wiring = {
    keyboardInterrupt: new FakeLine(),
    mouseInterrupt: new FakeLine(),
    a20Gate: { a20: true, setA20: vi.fn() },
    requestReset: vi.fn(),
  };
  const chip = new I8042(wiring);
  const status = () => chip.commandPort.read(0, 1);
  function drain() {
    const bytes = [];
    while (status() & 1) bytes.push(chip.dataPort.read(0, 1));
    return bytes;
  }
  function command(code: number, argument?: number) {
    chip.commandPort.write(0, code, 1);
    if (argument !== undefined) chip.dataPort.write(0, argument, 1);
    return drain();
  }
  const toKeyboard = (...bytes: number[]) =>
    bytes.flatMap((byte) => {
      chip.dataPort.write(0, byte, 1);
      return drain();
    });
  const toMouse = (...bytes: number[]) => bytes.flatMap((byte) => command(0xd4, byte));
  function type(qcode: string) {
    for (const down of [true, false]) chip.keyboard.sendKey(keyByQcode(qcode)!, down);
  }
  const move = (input: object) =>
    chip.mouse.sendInput({ deltaX: 0, deltaY: 0, wheel: 0, buttons: 0, ...input });
  return { ...wiring, chip, status, drain, command, toKeyboard, toMouse, type, move };
}

describe("the controller", () => {
  test("passes its tests and keeps its mode", () => {
    const { command, status } = setUp();
    expect([0xaa, 0xab, 0xa9].flatMap((code) => command(code))).toEqual([0x55, 0, 0]);
    expect(status() & 4).toBe(4);
    command(0x60, 0x47);
    command(0xa7);
    expect(command(0x20)).toEqual([0x67]);
  });

  test("drives A20 and reset", () => {
    const { command, a20Gate, requestReset } = setUp();
    command(0xd1, 0xdd);
    command(0xd1, 0xdf);
    command(0xff);
    expect(a20Gate.setA20.mock.calls).toEqual([[false], [true]]);
    expect(requestReset).not.toHaveBeenCalled();
    command(0xfe);
    expect(requestReset).toHaveBeenCalledOnce();
  });

  test("echoes a byte as the mouse's, on the mouse's interrupt", () => {
    const { chip, status, drain, keyboardInterrupt, mouseInterrupt } = setUp();
    chip.commandPort.write(0, 0xd3, 1);
    chip.dataPort.write(0, 0x5a, 1);
    expect([status() & 0x21, keyboardInterrupt.level, mouseInterrupt.level]).toEqual([0x21, false, true]);
    expect(drain()).toEqual([0x5a]);
  });

  test("answers ahead of an unread key, which is not lost", () => {
    const { type, command } = setUp();
    type("a");
    expect(command(0x20)).toEqual([0x03, 0x1c, 0xf0, 0x1c]);
  });
});

describe("the keyboard", () => {
  test("is translated to set 1, with an edge for each byte", () => {
    const { command, type, drain, keyboardInterrupt, toKeyboard } = setUp();
    command(0x60, 0x41);
    type("up");
    expect(drain()).toEqual([0xe0, 0x48, 0xe0, 0xc8]);
    expect(keyboardInterrupt.risingEdges).toBe(4);
    expect(toKeyboard(0xf2)).toEqual([ACK, 0xab, 0x41]);
    expect(toKeyboard(0xf0, 0)).toEqual([ACK, ACK, 0x41]);
  });

  test("answers commands", () => {
    const { toKeyboard } = setUp();
    expect(toKeyboard(0xff, 0xfe)).toEqual([ACK, 0xaa, 0xaa]);
    expect(toKeyboard(0xed, 7, 0xf3, 0, 0xee, 0x01)).toEqual([ACK, ACK, ACK, ACK, 0xee, 0xfe]);
    expect(toKeyboard(0xf0, 4)).toEqual([ACK, 0xfe]);
  });

  test("changes set, and sends nothing while scanning is off", () => {
    const { toKeyboard, type, drain } = setUp();
    toKeyboard(0xf0, 3, 0xf5);
    type("a");
    expect(toKeyboard(0xf4)).toEqual([ACK]);
    type("esc");
    expect(drain()).toEqual([0x08, 0xf0, 0x08]);
  });

  test("holds keys while its port is disabled", () => {
    const { command, type, drain } = setUp();
    command(0xad);
    for (let count = 0; count < 200; count++) type("a");
    expect(drain()).toEqual([]);
    expect(command(0xae)).toHaveLength(600);
  });
});

describe("the mouse", () => {
  test("is silent until enabled, then reports with Y growing upwards", () => {
    const { toMouse, move, drain } = setUp();
    expect(toMouse(0xff)).toEqual([ACK, 0xaa, 0]);
    move({ deltaX: 9 });
    expect(toMouse(0xf4)).toEqual([ACK]);
    move({ deltaX: 200, deltaY: 3 });
    expect(drain()).toEqual([0x28, 127, 0xfd, 0x08, 73, 0]);
  });

  test("merges movement but keeps each click in its place", () => {
    const { toMouse, move, drain } = setUp();
    toMouse(0xf4);
    for (let count = 0; count < 5; count++) move({ deltaX: 1 });
    move({ buttons: 1 });
    move({ buttons: 0 });
    expect(drain()).toEqual([8, 1, 0, 8, 4, 0, 9, 0, 0, 8, 0, 0]);
  });

  test("gains a wheel, then side buttons, when a driver knocks", () => {
    const { toMouse, move, drain } = setUp();
    expect(toMouse(0xf4, 0xf3, 200, 0xf3, 100, 0xf3, 80, 0xf2).at(-1)).toBe(3);
    move({ wheel: -1 });
    expect(drain()).toEqual([8, 0, 0, 0xff]);
    expect(toMouse(0xf3, 200, 0xf3, 200, 0xf3, 80, 0xf2).at(-1)).toBe(4);
    move({ wheel: -1 });
    move({ buttons: 8 });
    expect(drain()).toEqual([8, 0, 0, 0x0f, 8, 0, 0, 0x10]);
  });

  test("has a status, a remote mode and a wrap mode", () => {
    const { toMouse, move, drain } = setUp();
    toMouse(0xf0, 0xe8, 3);
    move({ deltaX: 5, buttons: 1 });
    expect(drain()).toEqual([]);
    expect(toMouse(0xeb)).toEqual([ACK, 9, 5, 0]);
    expect(toMouse(0xe9)).toEqual([ACK, 0x44, 3, 100]);
    expect(toMouse(0xee, 0x12, 0xec, 0x12)).toEqual([ACK, 0x12, ACK, 0xfe]);
  });
});
