import { createTestBus } from "../../../../bus/testing/test-bus.ts";
import { REGISTER } from "../registers.ts";
import { VmwareSvga } from "../vmware-svga.ts";

export const [PORTS, FRAMEBUFFER, FIFO] = [0x7000, 0xe000_0000, 0xe400_0000];
export const [NEXT, STOP] = [FIFO + 8, FIFO + 12];

/** An SVGA II showing 64x48, with a ring of `ringWords`, and a driver's ways of using it. */
export function createSvga({ ringWords = 4096, videoRamSize = 2 ** 20 } = {}) {
  const bus = createTestBus();
  const { map, ports } = bus;
  const svga = new VmwareSvga(bus.pci.slot(2), bus.clock, videoRamSize);
  [PORTS, FRAMEBUFFER, FIFO].forEach((address, bar) => svga.pci.writeConfig(0x10 + 4 * bar, address, 4));
  svga.pci.writeConfig(4, 3, 2);

  function get(index: number) {
    ports.write(PORTS, 4, index);
    return ports.read(PORTS + 1, 4);
  }

  function set(index: number, value: number) {
    ports.write(PORTS, 4, index);
    ports.write(PORTS + 1, 4, value);
  }

  const end = 16 + 4 * ringWords;

  function queue(...words: number[]) {
    for (const word of words) {
      const next = map.read(NEXT, 4);
      map.write(FIFO + next, 4, word);
      map.write(NEXT, 4, next + 4 === end ? 16 : next + 4);
    }
  }

  function run(...words: number[]) {
    queue(...words);
    set(REGISTER.sync, 1);
  }

  const pixel = (x: number, y: number) => map.read(FRAMEBUFFER + y * get(REGISTER.bytesPerLine) + 4 * x, 4);

  [16, end, 16, 16].forEach((value, index) => map.write(FIFO + 4 * index, 4, value));
  set(REGISTER.width, 64);
  set(REGISTER.height, 48);
  set(REGISTER.enable, 1);
  set(REGISTER.configDone, 1);
  return { ...bus, svga, get, set, queue, run, pixel };
}
