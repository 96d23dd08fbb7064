import { expect, test } from "vitest";
import { differencesFromQemu, hasQemu } from "./testing/pictures.ts";

/** QEMU neither blinks nor underlines, and repeats the eighth dot of 0xB0 to 0xBF. This noise avoids all three. */
const TEXT = "noise 0xb800, 8000, 1, 0x7fdf";
const PRINT = "video 0x0e41, 3; video 0x0e62, 1";

const planes = (count: number) =>
  [0, 1, 2, 3]
    .map((plane) => `set_register SEQUENCER, 2, ${1 << plane}; noise 0xa000, ${count}, ${plane}`)
    .join("\n");

const banks = (...numbers: number[]) =>
  numbers.map((bank) => `video 0x4f05, 0, 0, ${bank}; noise 0xa000, 65536, ${bank}`).join("\n");

const SCENES = {
  "80x25 text": `text_mode 3; ${TEXT}`,
  "a second page, scrolled": "video 0x0603, 0x1e00, 0x0202, 0x1040; set_register CRTC, 0x0d, 200",
  "two fonts, and bright backgrounds":
    "video 0x1102, 5; video 0x1103, 0x24; video 0x1003; noise 0xb800, 4000, 2, 0xffdf",
  "80x50 text": `text_mode 3; video 0x1112; video 0x0100, 0, 0x2000; ${TEXT}`,
  "eight dots": "set_register SEQUENCER, 1, 1; set_attribute 0x13, 0",
  "monochrome text": "text_mode 7; noise 0xb000, 4000, 1, 0x7edf",
  // SeaVGABIOS moves the CRT controller back from its monochrome ports only after it has written to it.
  "40x25 text": `video 1; text_mode 1; ${TEXT}`,
  "CGA, 4 colours": `video 4; noise 0xb800, 16384; ${PRINT}`,
  "CGA, 2 colours": `video 6; noise 0xb800, 16384; ${PRINT}`,
  "320x200 in 16 colours": `video 0x0d; ${planes(8000)}`,
  "640x350": `video 0x10; ${planes(28_000)}`,
  "640x480": `video 0x12; ${planes(38_400)}; set_register SEQUENCER, 2, 15; ${PRINT}`,
  "set/reset, rotation and XOR": `set_register GRAPHICS, 0, 6; set_register GRAPHICS, 1, 3
    set_register GRAPHICS, 3, 0x1b; set_register GRAPHICS, 8, 0x7c; noise 0xa000, 16000`,
  "write modes 1 to 3": `set_register GRAPHICS, 3, 0; set_register GRAPHICS, 5, 3; noise 0xa000, 24000, 5
    set_register GRAPHICS, 5, 2; noise 0xa000, 16000, 6; set_register GRAPHICS, 5, 1; noise 0xa000, 8000`,
  "a split screen, and colour select": `set_register CRTC, 0x0c, 2; set_register CRTC, 0x09, 0
    set_register CRTC, 0x18, 44; set_attribute 0x10, 0x81; set_attribute 0x14, 2`,
  "mode 13h": `video 0x13; noise 0xa000, 64000; video 0x1010, 7, 0x2010, 0x3f00; ${PRINT}`,
  unchained: `set_register SEQUENCER, 4, 6; set_register CRTC, 0x14, 0; set_register CRTC, 0x17, 0xe3
    ${planes(32_000)}; set_register CRTC, 0x0c, 0x10`,
  // QEMU 7.2 drops writes to the planes in this mode, so it is switched off meanwhile.
  "VBE, 4 bits": `vbe_mode 0x102; write_port 0x1ce, 4, %ax; write_port 0x1cf, 0, %ax
    ${planes(60_000)}; write_port 0x1cf, 0x81, %ax`,
  "VBE, 8 bits": `vbe_mode 0x101; ${banks(0, 3)}`,
  "VBE, 15 bits": `vbe_mode 0x110; ${banks(0, 5)}`,
  "VBE, 16 bits": `vbe_mode 0x111; ${banks(1, 8)}`,
  "VBE, 24 bits": `vbe_mode 0x112; ${banks(2, 9)}`,
  "VBE, 32 bits, panned over a wider screen": `vbe_mode 0x142; video 0x4f06, 0, 1024; ${banks(1, 7)}
    video 0x4f07, 0, 24, 10`,
  "text again": `text_mode 3; ${PRINT}`,
};

test.skipIf(!hasQemu)("the standard VGA shows what QEMU's does, in every kind of mode", async () => {
  expect(await differencesFromQemu(["-vga", "std"], SCENES)).toEqual([]);
});
