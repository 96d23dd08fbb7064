/** Text modes: characters in plane 0, their attributes in plane 1, and fonts in plane 2. */

import { KIB } from "../../bus/layout.ts";
import { ATTRIBUTE, ATTRIBUTE_MODE, CLOCKING, CRTC, CURSOR_OFF, ROW_SCAN, SEQUENCER } from "./vga-bits.ts";
import { dotWidthOf, type Painter, type Scene, SPREAD_BITS } from "./vga-painters.ts";
import type { ScanLine } from "./vga-raster.ts";

const GLYPH_LINES = 32;
const EVERY_BYTE = 0x0101_0101;
/** Nine dots, of which the ninth is the lowest bit. */
const ALL_DOTS = 0x1ff;
const LINE_GRAPHICS = { mask: 0xe0, first: 0xc0 } as const;
const CHARACTER = { fontA: 0x08, blink: 0x80, underlineMask: 0x77, underline: 0x01 } as const;
const NOWHERE = -1;

/** The character map select register has each font's number in three bits that are not adjacent. */
function fontAddress(lowBits: number, highBit: number): number {
  return (lowBits & 3) * 16 * KIB + (highBit & 1) * 8 * KIB;
}

export class TextPainter implements Painter {
  readonly pixelsPerCell: number;
  readonly pixelWidth: number;
  readonly panning: number;
  readonly has256Colours = false;
  blinks = false;
  private readonly fontA: number;
  private readonly fontB: number;
  private readonly blinkBit: number;
  private readonly extendsLines: boolean;

  /** The cursor shows in even phases, and blinking characters at half that rate. */
  constructor(
    private readonly scene: Scene,
    private readonly phase: number,
  ) {
    const { sequencer, attribute } = scene.settings;
    const fonts = sequencer[SEQUENCER.characterMap];
    const panning = attribute[ATTRIBUTE.panning] & 0xf;
    this.pixelWidth = dotWidthOf(scene.settings);
    // Like QEMU's, a 40-column mode is 640 pixels wide whatever its dots.
    const hasNineDots = (sequencer[SEQUENCER.clocking] & (CLOCKING.eightDots | CLOCKING.halfRate)) === 0;
    this.pixelsPerCell = hasNineDots ? 9 : 8;
    this.panning = panning >= 8 ? 0 : panning + Number(hasNineDots);
    this.fontA = fontAddress(fonts >> 2, fonts >> 5);
    this.fontB = fontAddress(fonts, fonts >> 4);
    this.blinkBit = attribute[ATTRIBUTE.mode] & ATTRIBUTE_MODE.blink ? CHARACTER.blink : 0;
    this.extendsLines = (attribute[ATTRIBUTE.mode] & ATTRIBUTE_MODE.lineGraphics) !== 0;
  }

  paint({ address, rowScan }: ScanLine, target: DataView): void {
    const { cells, raster, settings } = this.scene;
    const mask = raster.addressMask & (cells.length - 1);
    const cursor = this.cursorOn(rowScan);
    const isUnderline = rowScan === (settings.crtc[CRTC.underline] & ROW_SCAN);
    for (let column = 0; column <= raster.columns; column++) {
      const at = (address + column) & mask;
      const attribute = (cells[at] >> 8) & 0xff;
      let dots = this.glyphLine(cells[at] & 0xff, attribute, rowScan);
      if (isUnderline && (attribute & CHARACTER.underlineMask) === CHARACTER.underline) dots = ALL_DOTS;
      if (attribute & this.blinkBit) {
        this.blinks = true;
        if (this.phase & 2) dots = 0;
      }
      if (at === cursor) {
        this.blinks = true;
        if (!(this.phase & 1)) dots = ALL_DOTS;
      }
      this.paintDots(target, column * this.pixelsPerCell, dots, attribute & ~this.blinkBit);
    }
  }

  /** The cursor's address, if it covers this line of its row. */
  private cursorOn(rowScan: number): number {
    const { crtc } = this.scene.settings;
    const covers =
      rowScan >= (crtc[CRTC.cursorStart] & ROW_SCAN) && rowScan <= (crtc[CRTC.cursorEnd] & ROW_SCAN);
    if (!covers || crtc[CRTC.cursorStart] & CURSOR_OFF) return NOWHERE;
    return (crtc[CRTC.cursorHigh] << 8) | crtc[CRTC.cursorLow];
  }

  private glyphLine(character: number, attribute: number, rowScan: number): number {
    const font = attribute & CHARACTER.fontA ? this.fontA : this.fontB;
    const dots = (this.scene.cells[font + character * GLYPH_LINES + rowScan] >> 16) & 0xff;
    const repeatsLastDot = this.extendsLines && (character & LINE_GRAPHICS.mask) === LINE_GRAPHICS.first;
    return (dots << 1) | (repeatsLastDot ? dots & 1 : 0);
  }

  /** With eight dots to a cell, the next cell covers the ninth. */
  private paintDots(target: DataView, x: number, dots: number, colours: number): void {
    const background = (colours >> 4) * EVERY_BYTE;
    const difference = ((colours & 0xf) * EVERY_BYTE) ^ background;
    target.setInt32(x, background ^ (difference & SPREAD_BITS[dots >> 5]), true);
    target.setInt32(x + 4, background ^ (difference & SPREAD_BITS[(dots >> 1) & 0xf]), true);
    target.setUint8(x + 8, dots & 1 ? colours & 0xf : colours >> 4);
  }
}
