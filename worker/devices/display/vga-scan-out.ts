/**
 * Draws the VGA's own modes into a picture of one byte to a pixel, in shared memory, from where they reach the
 * screen like any framebuffer. It draws only when asked and something has changed, and stores only the lines
 * that differ.
 */

import { type Clock, SECOND } from "../../bus/clock.ts";
import type { Frame } from "../../bus/frame.ts";
import { type Area, MIB } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import { ATTRIBUTE, ATTRIBUTE_MODE, type VgaSettings } from "./vga-bits.ts";
import { GraphicsPainter, isTextMode, type Painter, stopsPanningAtSplit } from "./vga-painters.ts";
import { CELL_SIZE, cellsOf } from "./vga-planes.ts";
import { type Raster, scanLineAt } from "./vga-raster.ts";
import { TextPainter } from "./vga-text-painter.ts";

const PICTURE_SIZE = 4 * MIB;
const MOST_COLUMNS = 512;
/** A cell is at its widest as eight pixels of double width. */
const LINE_SIZE = (MOST_COLUMNS + 1) * 16;
const BLINK_PHASE = (16 * SECOND) / 60;
const PALETTE_SIZE = 3 * 256;
const ATTRIBUTE_COLOURS = 16;

/** The DAC's colours for the sixteen pixel values. */
function attributePalette({ attribute }: VgaSettings, dac: Uint8Array): Uint8Array {
  const palette = new Uint8Array(PALETTE_SIZE);
  const select = attribute[ATTRIBUTE.colourSelect] << 4;
  const fromSelect = attribute[ATTRIBUTE.mode] & ATTRIBUTE_MODE.selectBits54 ? 0xf0 : 0xc0;
  for (let value = 0; value < ATTRIBUTE_COLOURS; value++) {
    const entry = (attribute[value & attribute[ATTRIBUTE.planeEnable]] & ~fromSelect) | (select & fromSelect);
    palette.set(dac.subarray(3 * entry, 3 * entry + 3), 3 * value);
  }
  return palette;
}

/** Everything but memory and time that the picture depends on. */
function signatureOf({ sequencer, graphics, crtc, attribute }: VgaSettings, raster: Raster): string {
  return [sequencer, graphics, crtc, attribute, Object.values(raster)].join();
}

interface Drawing {
  readonly frame: Frame;
  readonly has256Colours: boolean;
  readonly signature: string;
  readonly phase: number;
}

export class VgaScanOut {
  private readonly picture: Area;
  private readonly cells: Int32Array;
  private readonly painted = new Uint8Array(LINE_SIZE);
  private readonly paintedView = new DataView(this.painted.buffer);
  private readonly line = new Uint8Array(LINE_SIZE);
  private readonly lineWords = new Uint32Array(this.line.buffer);
  private last: Drawing | undefined;

  constructor(
    private readonly map: MemoryMap,
    private readonly videoRam: Area,
    private readonly clock: Clock,
  ) {
    this.picture = map.memory.allocate(PICTURE_SIZE);
    this.cells = cellsOf(map, videoRam);
  }

  reset(): void {
    this.last = undefined;
  }

  /** Programs turn the screen off for a moment while they set it up, which is no reason to change its size. */
  darkFrame(): Frame | undefined {
    return this.last && { ...this.last.frame, blinks: false, palette: new Uint8Array(PALETTE_SIZE) };
  }

  frame(settings: VgaSettings, raster: Raster, dac: Uint8Array): Frame | undefined {
    if (raster.columns <= 1 || raster.lines <= 1) return undefined;
    const signature = signatureOf(settings, raster);
    const phase = Math.floor(this.clock.now() / BLINK_PHASE) % 4;
    const size = Math.min(this.videoRam.size, (raster.addressMask + 1) * CELL_SIZE);
    const wasWritten = this.map.takeDirtyPages({ start: this.videoRam.start, size }) !== undefined;
    if (
      wasWritten ||
      this.last?.signature !== signature ||
      (this.last.frame.blinks && this.last.phase !== phase)
    ) {
      const clipped = { ...raster, columns: Math.min(raster.columns, MOST_COLUMNS) };
      const scene = { cells: this.cells, settings, raster: clipped };
      const painter = isTextMode(settings) ? new TextPainter(scene, phase) : new GraphicsPainter(scene);
      const frame = this.draw(painter, settings, clipped);
      this.last = { frame, has256Colours: painter.has256Colours, signature, phase };
    }
    return { ...this.last.frame, palette: this.last.has256Colours ? dac : attributePalette(settings, dac) };
  }

  private draw(painter: Painter, settings: VgaSettings, raster: Raster): Frame {
    const width = raster.columns * painter.pixelsPerCell * painter.pixelWidth;
    const stride = Math.ceil(width / 4) * 4;
    const height = Math.min(raster.lines, Math.floor(PICTURE_SIZE / stride));
    const { start } = this.picture;
    for (let y = 0; y < height; y++) {
      const scanLine = scanLineAt(y, raster, settings.crtc);
      painter.paint(scanLine, this.paintedView);
      const panning = scanLine.isBelowSplit && stopsPanningAtSplit(settings) ? 0 : painter.panning;
      this.stretch(panning, painter.pixelWidth, width);
      this.storeLine(start + y * stride, stride);
    }
    return { width, height, format: "indexed8", start, stride, blinks: painter.blinks };
  }

  /** `pixelWidth` is 1, 2 or 4. */
  private stretch(first: number, pixelWidth: number, width: number): void {
    const { line, painted } = this;
    const shift = pixelWidth >> 1;
    if (shift === 0) line.set(painted.subarray(first, first + width));
    else for (let x = 0; x < width; x++) line[x] = painted[first + (x >> shift)];
  }

  private storeLine(address: number, size: number): void {
    const { words, bytes } = this.map.memory;
    const first = address / 4;
    let same = 0;
    while (same < size / 4 && words[first + same] === this.lineWords[same]) same++;
    if (same === size / 4) return;
    bytes.set(this.line.subarray(0, size), address);
    this.map.noteWrite(address, size);
  }
}
