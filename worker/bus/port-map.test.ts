import { expect, it, vi } from "vitest";
import { PortMap } from "./port-map.ts";

it("reads all ones where nothing is mapped", () => {
  const ports = new PortMap();
  expect([ports.read(0x80, 1), ports.read(0x80, 2), ports.read(0xffff, 4)]).toEqual([
    0xff, 0xffff, 0xffff_ffff,
  ]);
});

it("splits wide accesses for byte-wide devices only", () => {
  const ports = new PortMap();
  const write = vi.fn();
  ports.add("narrow", 1, { byteWide: true, read: () => 0x11, write }).moveTo(0x10);
  ports.add("wide", 1, { read: () => 0x1122_3344, write }).moveTo(0x20);
  expect([ports.read(0x10, 2), ports.read(0x20, 2)]).toEqual([0xff11, 0x3344]);
  ports.write(0x0f, 2, 0xaabb);
  ports.write(0x20, 2, 0xaabb);
  expect(write.mock.calls).toEqual([
    [0, 0xaa, 1],
    [0, 0xaabb, 2],
  ]);
});

it("gives a port to the higher priority, and back when that moves away", () => {
  const ports = new PortMap();
  const upper = ports.add("upper", 1, { read: () => 0x80, write() {} }, 1).moveTo(0x12);
  ports.add("lower", 4, { read: (offset) => offset, write() {} }).moveTo(0x10);
  expect(ports.read(0x12, 1)).toBe(0x80);
  upper.moveTo(undefined);
  expect(ports.read(0x12, 1)).toBe(2);
});
