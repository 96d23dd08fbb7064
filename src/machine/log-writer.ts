import type { OutputListener } from "../client/output-log.ts";

/** A block ends at the first line end after this many characters, or at twice as many without one. */
const BLOCK_LENGTH = 4096;
const MOST_BLOCKS = 128;

/**
 * Shows the end of a log as plain text, which the browser can search and copy. The text is kept in blocks,
 * so that new output lays out only the last one, and old output leaves cheaply.
 */
export class LogWriter implements OutputListener {
  private decoder = new TextDecoder();
  private openBlock: Text | undefined;

  constructor(private readonly holder: HTMLElement) {}

  write(bytes: Uint8Array): void {
    const text = this.decoder.decode(bytes, { stream: true }).replaceAll("\r", "");
    for (let start = 0; start < text.length; ) {
      const block = (this.openBlock ??= this.addBlock());
      const lineEnd = text.indexOf("\n", start + Math.max(0, BLOCK_LENGTH - block.length));
      const blockEnd = Math.min(
        lineEnd < 0 ? Infinity : lineEnd + 1,
        start + 2 * BLOCK_LENGTH - block.length,
      );
      block.appendData(text.slice(start, blockEnd));
      if (blockEnd <= text.length) {
        this.openBlock = undefined;
      }
      start = blockEnd;
    }
  }

  clear(): void {
    this.decoder = new TextDecoder();
    this.openBlock = undefined;
    this.holder.replaceChildren();
  }

  private addBlock(): Text {
    if (this.holder.childElementCount === MOST_BLOCKS) {
      this.holder.firstElementChild?.remove();
    }
    return this.holder.appendChild(document.createElement("pre")).appendChild(new Text());
  }
}
