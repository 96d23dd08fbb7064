// Boots hello.efi, from the current folder, and checks what it prints. Run it with `node --test`.

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { test } from "node:test";
import { createVm } from "firmament";

await test("hello.efi greets its user", { timeout: 300_000 }, async (context) => {
  const vm = createVm({ memoryMiB: 128, kernel: { file: "hello.efi" } });
  context.after(() => vm.close());
  await vm.powerOn();

  await vm.serial.waitFor("Hello, ");
  assert.equal(await vm.serial.waitFor("\n"), "world\r\n");

  const png = await vm.screen.screenshot();
  await writeFile("hello.png", png.stream());
});
