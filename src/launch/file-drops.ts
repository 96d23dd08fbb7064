import { type Observable, Store } from "../client/signal.ts";

/**
 * Takes what is dropped anywhere on the page, drawn yet or not, and tells whether files are being dragged over
 * it. Without `onDrop` a drop is refused, since the browser would otherwise leave the page to show the file. An
 * element that takes drops of its own claims them with `preventDefault`.
 */
export function watchFileDrops(onDrop: ((transfer: DataTransfer) => void) | undefined): Observable<boolean> {
  const dragging = new Store(false);

  const handle = (event: DragEvent): void => {
    const { type, dataTransfer, defaultPrevented } = event;
    if (defaultPrevented || !dataTransfer?.types.includes("Files")) {
      dragging.set(false);
      return;
    }
    event.preventDefault();
    dataTransfer.dropEffect = onDrop ? "copy" : "none";
    const staysInPage = type === "dragover" || (type === "dragleave" && event.relatedTarget !== null);
    dragging.set(staysInPage && onDrop !== undefined);
    if (type === "drop") {
      onDrop?.(dataTransfer);
    }
  };

  for (const type of ["dragover", "dragleave", "drop"] as const) {
    addEventListener(type, handle);
  }
  return dragging;
}
