import type { Mouse, Position } from "./mouse.ts";

/** In page pixels. A finger that lifts within this distance has tapped. */
const TAP_DISTANCE = 8;
const LEFT_BUTTON = 1;

function clamp(share: number): number {
  return Math.min(1, Math.max(0, share));
}

/**
 * Gives the guest the pointer over its canvas. A tablet is told where the pointer is. A PS/2 mouse is told how
 * it moved, and only while the canvas has the focus; a finger then works as on a touchpad.
 */
export class CanvasPointer {
  private last: PointerEvent | undefined;
  private travelled = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly mouse: Mouse,
    private readonly hasTablet: () => boolean,
  ) {}

  listen(): void {
    const { canvas } = this;
    for (const type of ["pointerdown", "pointermove", "pointerup"] as const) {
      canvas.addEventListener(type, (event) => event.isPrimary && this.follow(event));
    }
    for (const type of ["pointerleave", "pointercancel", "blur"]) {
      canvas.addEventListener(type, () => this.letGo());
    }
    // The side buttons would otherwise take the browser back, and the middle one paste or scroll.
    for (const type of ["contextmenu", "mouseup", "auxclick"]) {
      canvas.addEventListener(type, (event) => event.preventDefault());
    }
    canvas.addEventListener("wheel", (event) => this.scroll(event), { passive: false });
  }

  private get isLocked(): boolean {
    return document.pointerLockElement === this.canvas;
  }

  private get hasFocus(): boolean {
    return this.canvas.matches(":focus");
  }

  private follow(event: PointerEvent): void {
    if (this.hasTablet() && !this.isLocked) {
      this.point(event);
    } else if (event.pointerType === "touch") {
      this.stroke(event);
    } else if (this.hasFocus) {
      this.move(event.movementX, event.movementY);
      this.mouse.setButtons(event.buttons);
    }
    this.last = event;
  }

  private point(event: PointerEvent): void {
    // A drag that overshoots the edge goes on along it.
    if (event.type === "pointerdown") this.canvas.setPointerCapture(event.pointerId);
    this.mouse.point(this.positionOf(event), event.buttons);
  }

  private stroke({ type, clientX, clientY }: PointerEvent): void {
    if (type === "pointerdown" || !this.last) {
      this.travelled = 0;
      return;
    }
    const [deltaX, deltaY] = [clientX - this.last.clientX, clientY - this.last.clientY];
    this.travelled += Math.hypot(deltaX, deltaY);
    this.move(deltaX, deltaY);
    if (type === "pointerup" && this.travelled < TAP_DISTANCE) {
      this.mouse.setButtons(LEFT_BUTTON);
      this.mouse.setButtons(0);
    }
  }

  private move(deltaX: number, deltaY: number): void {
    const guestPixelsPerPagePixel = this.canvas.width / this.canvas.clientWidth;
    this.mouse.move(deltaX * guestPixelsPerPagePixel, deltaY * guestPixelsPerPagePixel);
  }

  private positionOf({ clientX, clientY }: PointerEvent): Position {
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    return { x: clamp((clientX - left) / width), y: clamp((clientY - top) / height) };
  }

  private scroll(event: WheelEvent): void {
    if (this.hasFocus) {
      event.preventDefault();
      this.mouse.scroll(event.deltaY, event.deltaMode === WheelEvent.DOM_DELTA_PIXEL);
    }
  }

  private letGo(): void {
    this.last = undefined;
    this.mouse.setButtons(0);
  }
}
