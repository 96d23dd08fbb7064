import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { differencesFromQemu, hasQemu, type Scenes } from "./testing/pictures.ts";

const INCLUDE = `.include "${fileURLToPath(new URL("programs/svga.s", import.meta.url))}"`;
const PRINT = "video 0x0e41, 3; video 0x0e62, 1";

const VGA_SCENES = {
  text: `${INCLUDE}; text_mode 3; ${PRINT}`,
  "mode 13h": "video 0x13; noise 0xa000, 64000",
  "VBE, 24 bits": "vbe_mode 0x112; video 0x4f05, 0, 0, 2; noise 0xa000, 65536",
};

/** These have no text mode, so their VGA BIOS draws the letters. */
const DRAWN_TEXT = `${INCLUDE}; vbe_mode 0x140; ${PRINT}`;

const ADAPTERS: Record<string, Scenes> = {
  "vmware-svga,addr=5": {
    ...VGA_SCENES,
    "SVGA, 800x600": "svga_mode 800, 600; read_bar 1; linear_noise 480000; svga_command 1, 0, 0, 800, 600",
    "a fill": "svga_command 2, 0x3366cc, 10, 20, 300, 200",
    "copies that overlap": "svga_command 3, 0, 0, 30, 40, 500, 400, 3, 200, 200, 190, 150, 400, 300",
    "half a command": "svga_command 2, 0xcc3300, 400",
    "its other half": "svga_command 300, 100, 100",
    "SVGA, 1024x768": "svga_mode 1024, 768; svga_command 1, 0, 0, 1024, 768",
    "a fill up to the edges": "svga_command 2, 0x00cc66, 24, 500, 1000, 268",
    "VGA again": `svga_register 1, 0; text_mode 3; ${PRINT}`,
  },
  "qxl-vga,addr=5": { ...VGA_SCENES, "VBE, linear": "vbe_mode 0x4142; read_bar 0; linear_noise 307200" },
  "bochs-display,addr=5": {
    "its BIOS": DRAWN_TEXT,
    "32 bits": "bochs_mode 800, 600, 32, 800; read_bar 0; linear_noise 480000",
    "16 bits, panned": "bochs_mode 640, 480, 16, 1024, 24, 10",
  },
  ramfb: {
    "its BIOS": DRAWN_TEXT,
    "32 bits": "mov $0x1000000, %eax; linear_noise 480000; ramfb_mode 0x1000000, 0x34325258, 800, 600, 0",
    "24 bits, with gaps": "ramfb_mode 0x1000010, 0x34324752, 640, 480, 2048",
  },
};

test.skipIf(!hasQemu).for(Object.keys(ADAPTERS))("%s shows what QEMU's does", async (device) => {
  expect(await differencesFromQemu(["-vga", "none", "-device", device], ADAPTERS[device])).toEqual([]);
});
