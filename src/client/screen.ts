import type { DisplayUpdate, PointerInput } from "../../worker/browser/protocol.ts";
import type { Stroke } from "../../worker/devices/input/us-layout.ts";
import { drawFrame } from "../../worker/machine/draw-frame.ts";
import { connectKeyboard } from "./canvas-input.ts";
import { CanvasPointer } from "./canvas-pointer.ts";
import { Keyboard, RELEASE_SHORTCUT } from "./keyboard.ts";
import { Mouse } from "./mouse.ts";
import { type Observable, Signal, Store, type Subscribable } from "./signal.ts";
import { strokesOf } from "./typing.ts";

const BLANK_SIZE = { width: 640, height: 400 };
/** An update that comes this long after the last, such as a cursor's blink, needs no pacing. */
const LONE_UPDATE_MILLISECONDS = 100;
const ROWS_PER_BAND = 32;
const LONGEST_TASK_MILLISECONDS = 10;

export interface Resolution {
  readonly width: number;
  readonly height: number;
}

/** The guest's monitor, keyboard and mouse. */
export interface Screen {
  /** One pixel for each of the guest's. Put it anywhere in the page and size it with CSS. */
  readonly canvas: HTMLCanvasElement;
  /** `undefined` while the guest shows nothing. */
  readonly resolution: Observable<Resolution | undefined>;
  /** The user has taken the keyboard back with its shortcut, and the focus needs a new place. */
  readonly released: Subscribable<void>;
  /** Hides the host's pointer and gives all its movement to the guest, until Esc is pressed. */
  captureMouse(): Promise<void>;
  /** Presses keys together, then releases them. Each is a `KeyboardEvent.code`. */
  press(...codes: string[]): void;
  /** Types text as on a US keyboard, at the guest's pace. Rejects, having typed nothing, if it has no keys. */
  type(text: string): Promise<void>;
  /** The picture as a PNG, at the guest's resolution. */
  screenshot(): Promise<Blob>;
}

export interface InputSink {
  sendKey(code: string, down: boolean): void;
  sendMouse(input: PointerInput): void;
  type(strokes: readonly Stroke[]): Promise<void>;
  warn(message: string): void;
}

/** Goes through rows, in several tasks if one would hold up the page. */
async function inBands(top: number, bottom: number, work: (from: number, to: number) => void): Promise<void> {
  let taskStart = performance.now();
  for (let from = top; from < bottom; from += ROWS_PER_BAND) {
    work(from, Math.min(from + ROWS_PER_BAND, bottom));
    if (performance.now() - taskStart > LONGEST_TASK_MILLISECONDS) {
      await new Promise((resolve) => setTimeout(resolve));
      taskStart = performance.now();
    }
  }
}

export class CanvasScreen implements Screen {
  readonly canvas = Object.assign(document.createElement("canvas"), BLANK_SIZE);
  readonly resolution = new Store<Resolution | undefined>(undefined);
  readonly released = new Signal<void>();
  /** Desynchronized, a change to the picture does not take the whole page through a frame. */
  private readonly context = this.canvas.getContext("2d", { alpha: false, desynchronized: true });
  private readonly keyboard = new Keyboard((code, down) => this.input.sendKey(code, down));
  private image: ImageData | undefined;
  /** Whether the guest drives a tablet, and so takes positions. */
  hasTablet = false;

  constructor(private readonly input: InputSink) {
    this.canvas.role = "application";
    this.canvas.ariaLabel = "Screen";
    this.canvas.ariaDescription = `Takes every key. Press ${RELEASE_SHORTCUT.join("+")} to leave.`;
    const mouse = new Mouse((movement) => input.sendMouse(movement));
    new CanvasPointer(this.canvas, mouse, () => this.hasTablet).listen();
    connectKeyboard(this.canvas, this.keyboard, {
      onRelease: () => this.released.emit(),
      onPaste: (text) => void this.type(text).catch((error: Error) => input.warn(error.message)),
    });
  }

  press(...codes: string[]): void {
    this.keyboard.pressTogether(codes);
  }

  async type(text: string): Promise<void> {
    await this.input.type(strokesOf(text));
  }

  screenshot(): Promise<Blob> {
    return new Promise((resolve, reject) => {
      this.canvas.toBlob((png) => (png ? resolve(png) : reject(new Error("The screen has no picture."))));
    });
  }

  async captureMouse(): Promise<void> {
    this.canvas.focus();
    await this.canvas.requestPointerLock();
  }

  /**
   * Draws the changed rows straight from video RAM, paced by the page's frames, until `nextUpdate` gives nothing.
   * A hidden tab gets no frames, and so asks for no updates.
   */
  async follow(memory: Uint8Array, nextUpdate: () => Promise<DisplayUpdate | undefined>): Promise<void> {
    let drawnAt = 0;
    for (let update = await nextUpdate(); update; update = await nextUpdate()) {
      await this.draw(memory, update);
      const isLone = performance.now() - drawnAt > LONE_UPDATE_MILLISECONDS;
      drawnAt = performance.now();
      if (!isLone || document.hidden) await new Promise(requestAnimationFrame);
    }
  }

  private async draw(memory: Uint8Array, { frame, top, bottom }: DisplayUpdate): Promise<void> {
    if (!frame) {
      this.image = undefined;
      this.context?.clearRect(0, 0, this.canvas.width, this.canvas.height);
      this.resolution.set(undefined);
      return;
    }
    const { width, height } = frame;
    const image =
      this.image?.width === width && this.image.height === height ? this.image : new ImageData(width, height);
    await inBands(top, bottom, (from, to) => drawFrame(memory, frame, image.data, from, to));
    if (image !== this.image) this.resizeFor(image);
    this.context?.putImageData(image, 0, 0, 0, top, width, bottom - top);
  }

  private resizeFor(image: ImageData): void {
    const { width, height } = image;
    this.image = image;
    this.canvas.width = width;
    this.canvas.height = height;
    this.resolution.set({ width, height });
  }
}
