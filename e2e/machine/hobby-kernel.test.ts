import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { Emulator, PEER } from "./testing/emulator.ts";
import { hobbyKernel } from "./testing/hobby-kernel.ts";

const DEBUG_EXIT = ["-device", "isa-debug-exit,iobase=0xf4,iosize=4"];

test.each(["ELF", "ADDRESSES"] as const)(
  "a Multiboot kernel (%s) gets its modules and memory map",
  async (kind) => {
    const folder = scratchFolder();
    const kernel = hobbyKernel(folder, kind);
    const [first, second] = [join(folder, "a"), join(folder, "b")];
    writeFileSync(first, "first\0");
    writeFileSync(second, "second\0");
    const modules = ["-initrd", `${first} one,,two,${second}`];
    const vm = new Emulator(["-kernel", kernel, ...modules, "-append", "x y", ...DEBUG_EXIT, "-no-shutdown"]);
    expect(await vm.exited).toBe(33);
    const lines = vm.output.split("\n");
    expect(lines[0]).toMatch(/^2badb002 0000024f 0000027f 0007f... 8000ffff 00000002 \S+kernel x y$/);
    expect(lines.slice(1, 7)).toEqual([
      "qemu",
      `00103000 00103006 ${first} one,two`,
      "first",
      `00104000 00104007 ${second}`,
      "second",
      "00000000 00000000 0009fc00 00000001 ",
    ]);
    expect(vm.output).toMatch(/^00000000 00100000 1fe.0000 00000001 $/m);
  },
);

test("a PVH kernel starts, and its triple fault is reported with the registers", async () => {
  const vm = new Emulator(["-kernel", hobbyKernel(scratchFolder(), "PVH"), "-append", "x y", "-no-reboot"]);
  expect(await vm.exited).toBe(0);
  expect(vm.output).toBe("336ec578 x y\n");
  expect(vm.errors).toMatch(PEER ? /^/ : /triple fault.*[ER]IP=0*10/s);
});
