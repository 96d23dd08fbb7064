import { isPasteShortcut, isReleaseShortcut, type Keyboard } from "./keyboard.ts";

export interface KeyboardHandlers {
  /** The user has pressed the shortcut that leads out. */
  onRelease(): void;
  onPaste(text: string): void;
}

/** Browsers let no page have Ctrl+W outside full screen, but a page may have them ask before it closes. */
function guardAgainstClosing(canvas: HTMLCanvasElement, keyboard: Keyboard): void {
  const ask = (event: Event): void => {
    if (keyboard.holdsCommandModifier) event.preventDefault();
  };
  canvas.addEventListener("focus", () => addEventListener("beforeunload", ask));
  canvas.addEventListener("blur", () => removeEventListener("beforeunload", ask));
}

function listenToPaste(canvas: HTMLCanvasElement, onPaste: (text: string) => void): void {
  // A canvas can't be edited, so browsers send the event to wherever the selection is.
  const paste = (event: ClipboardEvent): void => {
    event.preventDefault();
    onPaste(event.clipboardData?.getData("text/plain") ?? "");
  };
  canvas.addEventListener("focus", () => addEventListener("paste", paste));
  canvas.addEventListener("blur", () => removeEventListener("paste", paste));
}

/** While the canvas has the focus, its keys are the guest's. */
export function connectKeyboard(
  canvas: HTMLCanvasElement,
  keyboard: Keyboard,
  handlers: KeyboardHandlers,
): void {
  canvas.tabIndex = 0;
  canvas.addEventListener("keydown", (event) => {
    if (isPasteShortcut(event)) {
      keyboard.releaseAll();
      return;
    }
    event.preventDefault();
    if (!isReleaseShortcut(event)) {
      keyboard.keyDown(event);
      return;
    }
    if (document.pointerLockElement === canvas) document.exitPointerLock();
    canvas.blur();
    handlers.onRelease();
  });
  canvas.addEventListener("keyup", (event) => {
    event.preventDefault();
    keyboard.keyUp(event);
  });
  // This also fires when the window loses the focus, after which no release would be reported.
  canvas.addEventListener("blur", () => keyboard.releaseAll());
  guardAgainstClosing(canvas, keyboard);
  listenToPaste(canvas, (text) => handlers.onPaste(text));
}
