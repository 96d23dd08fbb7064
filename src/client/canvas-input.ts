import { isReleaseShortcut, type Keyboard } from "./keyboard.ts";
import type { Mouse } from "./mouse.ts";

function listenToKeyboard(canvas: HTMLCanvasElement, keyboard: Keyboard, leave: () => void): void {
  canvas.addEventListener("keydown", (event) => {
    event.preventDefault();
    if (isReleaseShortcut(event)) {
      leave();
    } else {
      keyboard.keyDown(event);
    }
  });
  canvas.addEventListener("keyup", (event) => {
    event.preventDefault();
    keyboard.keyUp(event);
  });
  // This also fires when the window loses the focus, after which no release would be reported.
  canvas.addEventListener("blur", () => keyboard.releaseAll());
}

function listenToMouse(canvas: HTMLCanvasElement, mouse: Mouse): void {
  const hasFocus = (): boolean => canvas.matches(":focus");
  canvas.addEventListener("mousemove", (event) => {
    if (hasFocus()) {
      const guestPixelsPerPagePixel = canvas.width / canvas.clientWidth;
      mouse.move(event.movementX * guestPixelsPerPagePixel, event.movementY * guestPixelsPerPagePixel);
    }
  });
  for (const type of ["mousedown", "mouseup"] as const) {
    // The click that brings the focus is not the guest's.
    canvas.addEventListener(type, (event) => mouse.setButtons(hasFocus() ? event.buttons : 0));
  }
  for (const type of ["mouseleave", "blur"]) {
    canvas.addEventListener(type, () => mouse.setButtons(0));
  }
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  const scroll = (event: WheelEvent): void => {
    if (hasFocus()) {
      event.preventDefault();
      mouse.scroll(event.deltaY, event.deltaMode === WheelEvent.DOM_DELTA_PIXEL);
    }
  };
  canvas.addEventListener("wheel", scroll, { passive: false });
}

/** While the canvas has the focus, its keys and mouse are the guest's. `onRelease` follows the way out. */
export function connectInput(
  canvas: HTMLCanvasElement,
  devices: { readonly keyboard: Keyboard; readonly mouse: Mouse },
  onRelease: () => void,
): void {
  canvas.tabIndex = 0;
  listenToMouse(canvas, devices.mouse);
  listenToKeyboard(canvas, devices.keyboard, () => {
    if (document.pointerLockElement === canvas) {
      document.exitPointerLock();
    }
    canvas.blur();
    onRelease();
  });
}
