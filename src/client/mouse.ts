import type { PointerInput } from "../../worker/browser/protocol.ts";

export type Position = NonNullable<PointerInput["position"]>;

const PIXELS_PER_WHEEL_NOTCH = 100;

/** Turns movement of any fineness into the whole steps of a PS/2 mouse, without losing the fractions. */
export class Mouse {
  private x = 0;
  private y = 0;
  private wheel = 0;
  private buttons = 0;
  /** Set while the input is for the tablet. */
  private position: Position | undefined;

  constructor(private readonly send: (input: PointerInput) => void) {}

  point(position: Position, buttons: number): void {
    this.position = position;
    this.buttons = buttons;
    this.send({ deltaX: 0, deltaY: 0, wheel: 0, buttons, position });
  }

  move(deltaX: number, deltaY: number): void {
    this.position = undefined;
    this.x += deltaX;
    this.y += deltaY;
    this.report(this.buttons);
  }

  /** `inPixels` is false when the browser counts in lines or pages, as it does for a wheel with notches. */
  scroll(delta: number, inPixels: boolean): void {
    this.wheel += inPixels ? delta / PIXELS_PER_WHEEL_NOTCH : Math.sign(delta);
    this.report(this.buttons);
  }

  setButtons(buttons: number): void {
    this.report(buttons);
  }

  private report(buttons: number): void {
    const [deltaX, deltaY, wheel] = [this.x, this.y, this.wheel].map(Math.trunc);
    if (deltaX === 0 && deltaY === 0 && wheel === 0 && buttons === this.buttons) {
      return;
    }
    this.x -= deltaX;
    this.y -= deltaY;
    this.wheel -= wheel;
    this.buttons = buttons;
    this.send({ deltaX, deltaY, wheel, buttons, position: this.position });
  }
}
