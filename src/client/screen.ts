import type { DisplayUpdate, MouseInput } from "../../worker/browser/protocol.ts";
import { drawFrame } from "../../worker/machine/display.ts";
import { connectInput } from "./canvas-input.ts";
import { Keyboard, RELEASE_SHORTCUT } from "./keyboard.ts";
import { Mouse } from "./mouse.ts";
import { type Observable, Signal, Store, type Subscribable } from "./signal.ts";

const BLANK_SIZE = { width: 640, height: 400 };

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
}

export interface InputSink {
  sendKey(code: string, down: boolean): void;
  sendMouse(input: MouseInput): void;
}

export class CanvasScreen implements Screen {
  readonly canvas = Object.assign(document.createElement("canvas"), BLANK_SIZE);
  readonly resolution = new Store<Resolution | undefined>(undefined);
  readonly released = new Signal<void>();
  private readonly context = this.canvas.getContext("2d", { alpha: false });
  private image: ImageData | undefined;

  constructor(input: InputSink) {
    this.canvas.role = "application";
    this.canvas.ariaLabel = "Screen";
    this.canvas.ariaDescription = `Takes every key. Press ${RELEASE_SHORTCUT.join("+")} to leave.`;
    const keyboard = new Keyboard((code, down) => input.sendKey(code, down));
    const mouse = new Mouse((movement) => input.sendMouse(movement));
    connectInput(this.canvas, { keyboard, mouse }, () => this.released.emit());
  }

  async captureMouse(): Promise<void> {
    this.canvas.focus();
    await this.canvas.requestPointerLock();
  }

  /**
   * Draws the changed rows straight from video RAM, at most once a frame, until `nextUpdate` gives nothing.
   * A hidden tab gets no frames, and so asks for no updates.
   */
  async follow(memory: Uint8Array, nextUpdate: () => Promise<DisplayUpdate | undefined>): Promise<void> {
    for (let update = await nextUpdate(); update; update = await nextUpdate()) {
      this.draw(memory, update);
      await new Promise(requestAnimationFrame);
    }
  }

  private draw(memory: Uint8Array, { frame, top, bottom }: DisplayUpdate): void {
    if (!frame) {
      this.image = undefined;
      this.context?.clearRect(0, 0, this.canvas.width, this.canvas.height);
      this.resolution.set(undefined);
      return;
    }
    const image = this.imageOfSize(frame);
    drawFrame(memory, frame, image.data, top, bottom);
    this.context?.putImageData(image, 0, 0, 0, top, frame.width, bottom - top);
  }

  private imageOfSize({ width, height }: Resolution): ImageData {
    if (this.image?.width !== width || this.image.height !== height) {
      this.image = new ImageData(width, height);
      this.canvas.width = width;
      this.canvas.height = height;
      this.resolution.set({ width, height });
    }
    return this.image;
  }
}
