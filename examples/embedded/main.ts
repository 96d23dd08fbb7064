import type { Vm } from "firmament";
import "firmament/element";

async function greet({ serial, screen }: Vm, greeting: string): Promise<void> {
  await serial.waitFor("any other key");
  screen.press("Enter");
  await serial.waitFor("Shell> ");
  await screen.type(`echo ${greeting}\n`);
}

for (const [index, element] of document.querySelectorAll("firmament-vm").entries()) {
  if (element.vm) greet(element.vm, `Hello from machine ${index + 1}`).catch(console.error);
}
