import "@xterm/xterm/css/xterm.css";
import { FitAddon } from "@xterm/addon-fit";
import { type ITheme, Terminal } from "@xterm/xterm";
import { isReleaseShortcut } from "../client/keyboard.ts";
import type { OutputListener } from "../client/output-log.ts";
import type { Serial } from "../client/serial-port.ts";
import { mendBareLineFeeds } from "./line-ends.ts";

/** A serial line can't tell the guest its width, so guests assume this one. */
const COLUMNS = 80;
const LARGEST_FONT = 14;
const SMALLEST_FONT = 6;
const FONT_STEP = 0.5;
/** What the terminal keeps free. */
const SCROLLBAR_PIXELS = 14;
const SCROLLBACK_LINES = 10_000;
/** A background tab parses slowly. Output beyond this backlog is skipped, as it would scroll away unseen. */
const LONGEST_BACKLOG = 8 * 2 ** 20;
const FULL_RESET = "\x1bc";

function themeOf(style: CSSStyleDeclaration): ITheme {
  const background = style.getPropertyValue("--glass");
  return {
    background,
    // UEFI paints every cell's background in ANSI black.
    black: background,
    foreground: style.getPropertyValue("--on-glass"),
    cursor: style.getPropertyValue("--glass-accent"),
  };
}

/** The largest type that gives the guest its columns. The terminal itself is slow to try a size. */
function fontSizeFor(holder: HTMLElement, family: string): number {
  const room = holder.clientWidth - SCROLLBAR_PIXELS;
  const context = document.createElement("canvas").getContext("2d")!;
  const widthAt = (size: number): number => {
    context.font = `${size}px ${family}`;
    return context.measureText("W").width * COLUMNS;
  };
  const estimate = Math.ceil((LARGEST_FONT * room) / widthAt(LARGEST_FONT) / FONT_STEP) * FONT_STEP;
  for (let size = Math.min(estimate, LARGEST_FONT); size > SMALLEST_FONT; size -= FONT_STEP) {
    if (widthAt(size) <= room) return size;
  }
  return SMALLEST_FONT;
}

/** Keeps the terminal as large as its holder. */
function keepFitted(terminal: Terminal, holder: HTMLElement): ResizeObserver {
  const { options } = terminal;
  const addon = new FitAddon();
  terminal.loadAddon(addon);
  const isTooNarrow = (): boolean => (addon.proposeDimensions()?.cols ?? COLUMNS) < COLUMNS;
  const observer = new ResizeObserver(() => {
    // A hidden holder has no width, and a new size would only reflow the output.
    if (holder.clientWidth === 0) return;
    options.fontSize = fontSizeFor(holder, options.fontFamily!);
    // The terminal rounds its cells to the screen's pixels.
    while (options.fontSize > SMALLEST_FONT && isTooNarrow()) options.fontSize -= FONT_STEP;
    addon.fit();
  });
  observer.observe(holder);
  return observer;
}

function writerTo(terminal: Terminal): OutputListener {
  let backlog = 0;
  return {
    write(bytes): void {
      if (backlog < LONGEST_BACKLOG) {
        backlog += bytes.length;
        terminal.write(bytes, () => {
          backlog -= bytes.length;
        });
      }
    },
    clear: () => terminal.write(FULL_RESET),
  };
}

function connectKeyboard(terminal: Terminal, serial: Serial, onRelease: () => void): void {
  terminal.onData((text) => serial.write(text));
  terminal.onBinary((text) => serial.write(Uint8Array.from(text, (character) => character.charCodeAt(0))));
  terminal.attachCustomKeyEventHandler((event) => {
    if (event.type !== "keydown" || !isReleaseShortcut(event)) {
      return true;
    }
    event.preventDefault();
    terminal.blur();
    onRelease();
    return false;
  });
  // Shells ask where the cursor is at each prompt. An answer would land in the midst of a script's typing,
  // so the question is swallowed unless a person is at the terminal.
  terminal.parser.registerCsiHandler({ final: "n" }, () => document.activeElement !== terminal.textarea);
}

/** Shows a serial port in `holder` until the returned function is called. */
export function openTerminal(holder: HTMLElement, serial: Serial, onRelease: () => void): () => void {
  const style = getComputedStyle(holder);
  const fontFamily = style.getPropertyValue("--font-code");
  const terminal = new Terminal({
    fontFamily,
    fontSize: fontSizeFor(holder, fontFamily),
    scrollback: SCROLLBACK_LINES,
    theme: themeOf(style),
  });
  let observer: ResizeObserver | undefined;
  // Making the terminal and drawing it are both slow, and together would stall the page.
  const drawing = setTimeout(() => {
    terminal.open(holder);
    terminal.textarea?.setAttribute("aria-label", "Serial console");
    observer = keepFitted(terminal, holder);
  });
  connectKeyboard(terminal, serial, onRelease);
  mendBareLineFeeds(terminal);
  const stopListening = serial.listen(writerTo(terminal));
  return () => {
    stopListening();
    clearTimeout(drawing);
    observer?.disconnect();
    terminal.dispose();
  };
}
