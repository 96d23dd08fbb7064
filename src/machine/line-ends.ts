import type { Terminal } from "@xterm/xterm";

const CURSOR_POSITION = "H";

/**
 * Has a bare line feed start a new line, as a host's terminal driver does, since small kernels send no carriage
 * returns. Full-screen programs send one to move straight down, so it is left alone from the moment that the
 * guest places the cursor until it is back to printing lines.
 */
export function mendBareLineFeeds(terminal: Terminal): void {
  const isFullScreen = (): boolean =>
    terminal.buffer.active.type === "alternate" || terminal.modes.applicationCursorKeysMode;
  const setDrawing = (isDrawing: boolean): void => {
    terminal.options.convertEol = !isDrawing && !isFullScreen();
  };
  setDrawing(false);
  terminal.buffer.onBufferChange(() => setDrawing(false));
  terminal.parser.registerCsiHandler({ final: CURSOR_POSITION }, (place) => {
    // A loader clears the screen and goes home before it starts a kernel.
    setDrawing(place.some((coordinate) => Number(coordinate) > 1));
    return false;
  });
  terminal.onLineFeed(() => setDrawing(terminal.buffer.active.cursorX > 0));
}
