import { MachineMemory, MIB } from "../layout.ts";
import { MemoryMap } from "../memory-map.ts";
import { PRIORITY } from "../memory-region.ts";
import { PciBus } from "../pci/bus.ts";
import { PortMap } from "../port-map.ts";
import { FakeClock, FakeLine, FakeMessages } from "./fakes.ts";

/** Real buses with RAM from address 0 and nothing else. Every INTx pin drives `intx`. */
export function createTestBus(ramSize = 16 * MIB) {
  const memory = new MachineMemory(ramSize);
  const map = new MemoryMap(memory);
  map.addRam("RAM", memory.ram, PRIORITY.ram).moveTo(0);
  const ports = new PortMap();
  const intx = new FakeLine();
  const messages = new FakeMessages();
  const pci = new PciBus({ memory: map, ports, messages, connectInterrupt: () => intx });
  const ram = memory.slice(memory.ram);
  return { memory, ram, map, dma: map.dma, ports, pci, intx, messages, clock: new FakeClock() };
}
