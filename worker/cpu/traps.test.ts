import { describe, expect, test } from "vitest";
import type { DebugStop, Watchpoint } from "../bus/debug-port.ts";
import { RBX, RCX, RDI } from "./state.ts";
import { assemble, Guest, type GuestOptions } from "./system/testing/guest.ts";
import { TestCpu } from "./testing/test-cpu.ts";

const DATA = 0x8_0000n;
const ROUNDS = 40_000;

const PROGRAM = assemble(
  "long",
  `     mov $${DATA + 0x2000n}, %esp
        xor %ebx, %ebx
again:  inc %ebx
middle: call leaf
back:   mov %ebx, ${DATA}
stored: add ${DATA + 8n}, %esi
loaded: cmp $${ROUNDS}, %ebx
        jne again
        mov $${DATA + 0x100n}, %edi
        mov $0x100, %ecx
fill:   rep stosb
        movl $0x90c3c3ff, ${DATA + 0x3000n}    # inc %ebx; ret
        mov $${DATA + 0x3000n}, %eax
        call *%rax
        jmp end
leaf:   add %rbx, %rsi
        ret
end:`,
);

function at(label: string) {
  return BigInt([...PROGRAM.labels].find(([, name]) => name === label)?.[0] ?? Number.NaN);
}

function debug(options: GuestOptions) {
  const guest = new Guest(PROGRAM, options);
  const { cpu } = guest;
  const stops: DebugStop[] = [];
  cpu.debugPort.onStop = (stop) => stops.push(stop);
  const runTo = (breakpoints: bigint[], watchpoints: Watchpoint[] = []) => {
    cpu.debugPort.arm(breakpoints, watchpoints);
    guest.log.length = 0;
    guest.run();
    return [stops.pop()?.reason, cpu.state.rip, cpu.state.registers[RBX]];
  };
  /** Gets well into the loop, so that it is compiled before anything is armed. */
  const warmUp = () => {
    runTo([at("again")]);
    cpu.debugPort.arm([], []);
    cpu.run(() => (cpu.state.registers[RBX] < ROUNDS / 2 ? 100 : 0));
    runTo([at("again")]);
    return cpu.state.registers[RBX];
  };
  return { guest, cpu, runTo, warmUp };
}

describe.for(["off", "on", "eager"] as const)("with the JIT %s", (jit) => {
  test("breakpoints stop in hot code each time round, in code written later, and after a reset", () => {
    const { guest, cpu, runTo, warmUp } = debug({ jit });
    const round = warmUp() + 1n;
    const points = [at("middle"), at("leaf"), at("stored")];
    for (const count of [round, round + 1n]) {
      for (const point of points) expect(runTo(points)).toEqual(["breakpoint", point, count]);
    }
    expect(runTo([DATA + 0x3002n])).toEqual(["breakpoint", DATA + 0x3002n, BigInt(ROUNDS + 1)]);
    expect(cpu.statistics.compiled > 0).toBe(jit !== "off");
    cpu.debugPort.arm([0xffff_fff0n], []);
    cpu.reset();
    guest.run();
    expect([cpu.state.rip, guest.log]).toEqual([0xfff0n, ["yielded", "yielded"]]);
  });

  test("watchpoints stop just after the access of their kind", () => {
    const { cpu, runTo, warmUp } = debug({ jit });
    const round = warmUp() + 1n;
    const watch = (kind: Watchpoint["kind"], address: bigint, length: number) =>
      runTo([], [{ kind, address, length }]);
    expect(watch("read", DATA, 16)).toEqual(["watchpoint", at("loaded"), round]);
    expect(watch("write", DATA + 3n, 13)).toEqual(["watchpoint", at("stored"), round + 1n]);
    expect(watch("access", DATA, 16)).toEqual(["watchpoint", at("loaded"), round + 1n]);
    expect(watch("read", DATA + 0x1ff8n, 1)).toEqual(["watchpoint", at("back"), round + 2n]);
    expect(watch("write", DATA + 0x180n, 1)).toEqual(["watchpoint", at("fill"), BigInt(ROUNDS)]);
    expect([cpu.state.registers[RDI], cpu.state.registers[RCX]]).toEqual([DATA + 0x181n, 0x7fn]);
  });

  test("an exact run ends the same, however often it stops", () => {
    const [plain, debugged] = [debug({ jit, exact: true }), debug({ jit, exact: true })];
    plain.runTo([]);
    for (let stop = 0; stop < 30; stop++) {
      debugged.cpu.debugPort.stepping = stop % 3 === 0 ? 0 : undefined;
      expect(debugged.runTo([at("leaf")], [{ kind: "write", address: DATA, length: 1 }])[0]).toBeDefined();
    }
    expect(debugged.runTo([], [{ kind: "write", address: DATA + 0x180n, length: 1 }])[0]).toBe("watchpoint");
    expect(debugged.runTo([])[0]).toBeUndefined();
    expect(debugged.cpu.instructions).toBe(plain.cpu.instructions);
    expect(debugged.cpu.cores[0].describeRegisters()).toBe(plain.cpu.cores[0].describeRegisters());
  });

  test("a breakpoint follows its address to another page, and not its page to another address", () => {
    const machine = new TestCpu({ jit });
    const { cpu } = machine;
    const [first, second, third] = [0x20_0000, 0x40_0000, 0x60_0000];
    const stops: DebugStop[] = [];
    const runFrom = (address: number) => {
      cpu.state.rip = BigInt(address);
      machine.run(10_000);
      return stops.splice(0).length;
    };
    const map = (linear: number, physical: number) => {
      machine.write64(machine.ram.length - 0x1000 + 8 * (linear >> 21), BigInt(physical | 0x87));
      cpu.switchPageTables(cpu.state.cr3);
    };
    machine.enter(64, first);
    for (const page of [first, second]) machine.write(page, [0x90, 0x90, 0xeb, 0xfc]); // again: nop; nop; jmp again
    cpu.debugPort.onStop = (stop) => stops.push(stop);
    cpu.debugPort.arm([BigInt(first + 1)], []);
    expect([runFrom(second), runFrom(first)]).toEqual([0, 1]);
    map(first, second);
    map(third, second);
    expect([runFrom(first), runFrom(third), runFrom(first)]).toEqual([1, 0, 1]);
  });
});

test("a step leaves an interrupt pending", () => {
  const { guest, cpu, runTo, warmUp } = debug({});
  const round = warmUp() + 1n;
  cpu.flags |= 0x200;
  guest.requestInterrupt(0x30);
  for (const label of ["middle", "leaf"]) {
    cpu.debugPort.stepping = 0;
    expect(runTo([])).toEqual(["step", at(label), round]);
  }
  runTo([at("back")]);
  expect(guest.log[0]).toMatch(/^int 0x30/);
});
