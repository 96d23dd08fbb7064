import fc from "fast-check";
import { expect, test } from "vitest";
import { devicesOf } from "../../../bus/parts.ts";
import { COMMAND } from "./commands.ts";
import { FRAME_NANOSECONDS } from "./engine.ts";
import { REGISTER } from "./registers.ts";
import { createSvga, FIFO, FRAMEBUFFER, NEXT, PORTS, STOP } from "./testing/driver.ts";

test("negotiates a version, and says where its memories are", () => {
  const { get, set } = createSvga();
  set(REGISTER.id, 0x9000_0001);
  set(REGISTER.id, 0x9000_0003);
  set(REGISTER.firstScratch + 1, 7);
  const registers = [REGISTER.id, REGISTER.framebufferStart, REGISTER.fifoStart, REGISTER.firstScratch + 1];
  expect(registers.map(get)).toEqual([0x9000_0001, FRAMEBUFFER, FIFO, 7]);
});

test("has the pitch lock and the one display that Linux's driver needs", () => {
  const { get } = createSvga();
  expect([get(17) & 0x2_0000, get(31)]).toEqual([0x2_0000, 1]);
});

test("shows its mode while enabled, as far as video RAM holds it", () => {
  const { svga, get, set, clock } = createSvga();
  set(REGISTER.width, 100_000);
  expect(svga.frame()).toMatchObject({ width: 64, height: 48, stride: 256, format: "xrgb32" });
  set(REGISTER.pitchLock, 4096);
  set(REGISTER.height, 1000);
  expect([get(REGISTER.bytesPerLine), svga.frame()?.height]).toEqual([4096, 256]);
  set(REGISTER.enable, 3);
  expect(svga.frame()).toBeUndefined();
  svga.reset();
  expect([get(REGISTER.enable), clock.nextDeadline]).toEqual([0, Infinity]);
});

test("waits for the rest of a command, wherever the ring wraps", () => {
  const { run, pixel, map, get } = createSvga({ ringWords: 7 });
  for (let colour = 1; colour <= 8; colour++) {
    for (const word of [COMMAND.fill, colour, 2, 3, 1]) run(word);
    expect([pixel(2, 3), get(REGISTER.busy)]).toEqual([colour - 1, 0]);
    run(1);
    expect([pixel(2, 3), map.read(STOP, 4)]).toEqual([colour, map.read(NEXT, 4)]);
  }
});

test("steps over updates, commands that it lacks, and those too long for the ring", () => {
  const { run, queue, pixel, clock } = createSvga();
  run(COMMAND.defineAlphaCursor, 0, 0, 0, 5000, 5000);
  queue(COMMAND.update, 2, 2, 2, 2, 9999, COMMAND.fence, 2, COMMAND.escape, 0, 5, 2, 2);
  queue(COMMAND.fill, 5, 0, 0, 1, 1);
  clock.advance(FRAME_NANOSECONDS);
  expect(pixel(0, 0)).toBe(5);
});

test("fills and copies as a pixel-by-pixel model does, and marks what it draws", () => {
  const { run, memory, map, svga, clock } = createSvga();
  const area = { start: svga.memories["video-ram"].start, size: 4 * 64 * 64 };
  const screen = memory.words.subarray(area.start / 4, (area.start + area.size) / 4);
  const inside = (x: number, y: number) => x >= 0 && y >= 0 && x < 64 && y < 48;
  const number = fc.oneof({ arbitrary: fc.nat(70), weight: 9 }, fc.constant(0xffff_ffff));
  const numbers = fc.array(number, { minLength: 6, maxLength: 6 });
  const property = fc.property(fc.boolean(), numbers, (copies, [fromX, fromY, left, top, width, height]) => {
    screen.set(screen.map((_, index) => index + 100));
    const expected = screen.map((old, index) => {
      const [x, y] = [(index % 64) - left, (index >> 6) - top];
      if (!inside(x + left, y + top) || x < 0 || y < 0 || x >= width || y >= height) return old;
      if (!copies) return 7;
      return inside(fromX + x, fromY + y) ? screen[64 * (fromY + y) + fromX + x] : old;
    });
    run(...(copies ? [COMMAND.copy, fromX, fromY] : [COMMAND.fill, 7]), left, top, width, height);
    const dirty = map.takeDirtyPages(area);
    expect(screen.findIndex((value, index) => value !== expected[index])).toBe(-1);
    expect(screen.every((value, index) => value === index + 100 || dirty?.[index >> 10])).toBe(true);
    clock.advance(FRAME_NANOSECONDS);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("stays busy over several frames when given too much at once", () => {
  const { run, queue, set, get, clock, pixel } = createSvga();
  set(REGISTER.width, 512);
  set(REGISTER.height, 512);
  for (let colour = 1; colour <= 100; colour++) queue(COMMAND.fill, colour, 0, 0, 512, 512);
  run();
  expect(get(REGISTER.busy)).toBe(1);
  clock.advance(FRAME_NANOSECONDS);
  expect([get(REGISTER.busy), pixel(511, 511)]).toEqual([0, 100]);
});

test("has cursors made of masks, in one bit or in colour", () => {
  const { svga, run, set } = createSvga();
  run(COMMAND.defineCursor, 0, 1, 0, 4, 1, 1, 1, 0b0011_0000, 0b0101_0000);
  expect(svga.frame()?.cursor).toBeUndefined();
  set(REGISTER.cursorY, 5);
  set(REGISTER.cursorOn, 1);
  set(REGISTER.cursorOn, 2);
  const pixels = Uint32Array.of(0xff00_0000, 0xffff_ffff, 0, 0xff_ffff);
  expect(svga.frame()?.cursor).toEqual({ x: -1, y: 5, width: 4, height: 1, pixels });
  run(COMMAND.defineCursor, 0, 0, 0, 1, 2, 1, 32, 0, 0x80, 0x123456, 0);
  expect(svga.frame()?.cursor?.pixels).toEqual(Uint32Array.of(0xff12_3456, 0));
});

test("carries an alpha cursor and queued commands over to another card's state", () => {
  const { svga, run } = createSvga();
  run(COMMAND.defineAlphaCursor, 0, 0, 0, 2, 1, 0x8040_2010, 0x00ff_0000);
  run(COMMAND.moveCursor, 9, 8, COMMAND.displayCursor, 0, 1);
  const other = createSvga();
  other.svga.reset();
  const devices = devicesOf([other.svga]);
  for (const [name, device] of devicesOf([svga])) {
    Object.assign(devices.get(name)!.state, structuredClone(device.savedState()));
  }
  for (const device of devices.values()) device.restored();
  const pixels = Uint32Array.of(0x8040_2010, 0);
  expect(other.svga.frame()?.cursor).toEqual({ x: 9, y: 8, width: 2, height: 1, pixels });
  other.queue(COMMAND.fill, 5, 0, 0, 1, 1);
  other.clock.advance(FRAME_NANOSECONDS);
  expect(other.pixel(0, 0)).toBe(5);
});

test("keeps to its own memory, whatever the registers, the header and the commands", () => {
  const { svga, set, run, map, ports, clock, memory } = createSvga();
  const { "video-ram": videoRam, "vmware-fifo": fifo } = svga.memories;
  const strays: number[] = [];
  const holds = (area: typeof fifo, start: number, size: number) =>
    start >= area.start && start + size <= area.start + area.size;
  map.observer = {
    ...map.observer,
    written(start, size) {
      if (!holds(videoRam, start, size) && !holds(fifo, start, size)) strays.push(start);
    },
  };
  const word = fc.oneof(fc.nat(34), fc.nat(2400), fc.constantFrom(2 ** 31, 2 ** 32 - 1, 0x1_0000));
  const step = fc.tuple(fc.nat(33), word, fc.constantFrom(...Object.values(COMMAND)), fc.array(word));
  const property = fc.property(fc.array(step), fc.nat(3), word, (steps, field, offset) => {
    [16, 16 + 4 * 4096, 16, 16].forEach((value, index) => map.write(FIFO + 4 * index, 4, value));
    for (const [register, value, code, words] of steps) {
      for (const index of [REGISTER.enable, REGISTER.configDone]) set(index, 1);
      set(register, value);
      set(REGISTER.width + (value & 1), words[0] ?? 1);
      ports.read(PORTS + (value & 15), 4);
      run(code, ...words);
    }
    map.write(FIFO + 4 * field, 4, offset);
    clock.advance(FRAME_NANOSECONDS);
    set(REGISTER.enable, 1);
    const { start, stride, width, height } = svga.frame() ?? { ...videoRam, stride: 0, width: 0, height: 1 };
    expect(holds(videoRam, start, (height - 1) * stride + 4 * width)).toBe(true);
    for (const { declaration, state } of devicesOf([svga]).values()) declaration.schema.parse(state);
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
  expect([strays, map.takeDirtyPages(memory.ram)]).toEqual([[], undefined]);
});
