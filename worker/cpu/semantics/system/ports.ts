/** IN, OUT, INS and OUTS. The string forms take the accumulator as their operand, for its size. */

import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { resize } from "../../emit/integers.ts";
import type { Operand } from "../../emit/operand.ts";
import { RDI, RSI } from "../../state.ts";
import { checkPermission, readPort, stringMover, writePort } from "../../system/ports.ts";
import { inBulk, iterate, sourceElement, targetElement } from "../strings.ts";

/** A string form is refused before it looks at its count or at memory. */
export const CHECK_PERMISSION = helper(["i32", "i32"], "void", checkPermission);
export const READ_PORT = helper(["i32", "i32"], "i32", readPort);
export const WRITE_PORT = helper(["i32", "i32", "i32"], "void", writePort);
const READ_STRING = helper(["i32", "i32", "i32", "i32"], "i32", stringMover("read"));
const WRITE_STRING = helper(["i32", "i32", "i32", "i32"], "i32", stringMover("write"));

function read(cpu: Emitter, port: Operand, size: number): Value {
  return resize(cpu.call(READ_PORT, cpu.load(port), i32(size)), size);
}

export function input(cpu: Emitter, accumulator: Operand, port: Operand): void {
  cpu.store(accumulator, read(cpu, port, accumulator.size));
}

export function output(cpu: Emitter, port: Operand, source: Operand): void {
  cpu.call(WRITE_PORT, cpu.load(port), i32(source.size), cpu.load(source));
}

export function inputString(cpu: Emitter, { size }: Operand, port: Operand): void {
  cpu.call(CHECK_PERMISSION, cpu.load(port), i32(size));
  iterate(cpu, size, [RDI], () => {
    const target = targetElement(cpu, size);
    const bulk = (length: Value): Value =>
      cpu.call(READ_STRING, cpu.load(port), i32(size), cpu.plainMemory(target, length, "write"), length);
    return inBulk(cpu, [target], bulk, () => {
      // A fault after the port was read would lose what the device gave.
      cpu.loadForUpdate(target);
      cpu.store(target, read(cpu, port, size));
    });
  });
}

export function outputString(cpu: Emitter, port: Operand, { size }: Operand): void {
  cpu.call(CHECK_PERMISSION, cpu.load(port), i32(size));
  iterate(cpu, size, [RSI], () => {
    const source = sourceElement(cpu, size);
    const bulk = (length: Value): Value =>
      cpu.call(WRITE_STRING, cpu.load(port), i32(size), cpu.plainMemory(source, length, "read"), length);
    return inBulk(cpu, [source], bulk, () => output(cpu, port, source));
  });
}
