import { StringDecoder } from "node:string_decoder";

/** Cuts a stream into lines, which may end in LF, CR or both. */
export class LineSplitter {
  private readonly decoder = new StringDecoder();
  private line: string | undefined = "";
  private afterCarriageReturn = false;

  constructor(private readonly longestLine: number) {}

  /** The lines that `bytes` complete, with `undefined` for one that was too long to keep. */
  split(bytes: Uint8Array): (string | undefined)[] {
    const text = this.decoder.write(bytes);
    const [first, ...others] = (this.afterCarriageReturn ? text.replace(/^\n/, "") : text).split(/\r\n?|\n/);
    this.afterCarriageReturn = text.endsWith("\r");
    this.append(first);
    return others.map((next) => {
      const { line } = this;
      this.line = "";
      this.append(next);
      return line;
    });
  }

  private append(text: string): void {
    if (this.line === undefined) return;
    this.line = this.line.length + text.length > this.longestLine ? undefined : this.line + text;
  }
}
