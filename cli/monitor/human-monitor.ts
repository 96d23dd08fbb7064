import { createInterface, type Interface } from "node:readline";
import { PassThrough, Writable } from "node:stream";
import { LineSplitter } from "../channels/line-splitter.ts";
import type { Receiver } from "../channels/link.ts";
import { VERSION } from "../version.ts";
import { completions, type Interpreter } from "./interpreter.ts";

const BANNER = `Firmament ${VERSION} monitor - type 'help' for more information\r\n`;
/** Scripts wait for this. */
const PROMPT = "(qemu) ";
const LONGEST_LINE = 4096;
/** Ctrl-C, Ctrl-D and Ctrl-Z, with which the line editor would close itself or stop the process. */
const IGNORED_KEYS = new Set([0x03, 0x04, 0x1a]);

/** The human monitor on one channel: a prompt, and one command at a time. */
export class HumanMonitor implements Receiver {
  private splitter = new LineSplitter(LONGEST_LINE);
  private readonly keys = new PassThrough();
  private editor: Interface | undefined;
  private answered = Promise.resolve();

  /** At a `terminal`, which must be in raw mode, lines can be edited, recalled and completed. */
  constructor(
    private readonly interpreter: Interpreter,
    private readonly print: (text: string) => void,
    private readonly terminal: boolean,
  ) {}

  connected(): void {
    this.splitter = new LineSplitter(LONGEST_LINE);
    if (this.terminal) this.editor ??= this.createEditor();
    this.print(BANNER);
    this.prompt();
  }

  receive(bytes: Uint8Array): Promise<void> {
    if (this.editor) {
      this.keys.write(bytes.filter((key) => !IGNORED_KEYS.has(key)));
    } else {
      for (const line of this.splitter.split(bytes)) this.enqueue(line);
    }
    return this.answered;
  }

  /** Resolves once every line received so far has had its answer. */
  idle(): Promise<void> {
    return this.answered;
  }

  private enqueue(line: string | undefined): void {
    this.answered = this.answered.then(async () => {
      // Scripts expect an echo, which the editor has given already.
      if (!this.editor) this.print(`${line ?? ""}\r\n`);
      this.print(line === undefined ? "the line is too long\r\n" : await this.interpreter.run(line));
      this.prompt();
    });
  }

  private prompt(): void {
    if (this.editor) this.editor.prompt(true);
    else this.print(PROMPT);
  }

  private createEditor(): Interface {
    const output = new Writable({
      write: (bytes: Buffer, _encoding, done) => {
        this.print(bytes.toString());
        done();
      },
    });
    Object.defineProperty(output, "columns", { get: () => process.stdout.columns });
    const completer = (line: string): [string[], string] => [completions(line), line];
    const editor = createInterface({ input: this.keys, output, terminal: true, prompt: PROMPT, completer });
    return editor.on("line", (line) => this.enqueue(line));
  }
}
