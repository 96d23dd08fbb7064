/** Defines `<firmament-vm>`: a machine's screen, keyboard and mouse, in someone's own page. */

import { CanvasScreen } from "../../src/client/screen.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { FirmamentVmElement } from "../element-types.ts";
import { HostedVm } from "../hosted-vm.ts";
import type { Vm, VmConfig, VmStatus } from "../types.ts";
import styles from "./element.css?raw";
import { BROWSER_HOST } from "./host.ts";

const TAG = "firmament-vm";
const NOTICES: Partial<Record<VmStatus, string>> = {
  starting: "Starting…",
  off: "The machine is off.",
  closed: "The machine was closed.",
};

function parseConfig(json: string | null): VmConfig {
  try {
    return JSON.parse(json?.trim() || "{}") as VmConfig;
  } catch (error) {
    throw new UserError(`The config attribute is not JSON: ${(error as Error).message}`);
  }
}

function screenOf(vm: HostedVm): CanvasScreen {
  const screen = new CanvasScreen({
    sendKey: (code, down) => vm.send((runner) => runner.sendKey(code, down)),
    sendMouse: (input) => vm.send((runner) => runner.sendMouse(input)),
    type: (strokes) => vm.call((runner) => runner.type(strokes)),
    warn: (message) => vm.warn(message),
  });
  screen.resolution.subscribe((size) => {
    if (size) screen.canvas.style.setProperty("--picture-ratio", `${size.width / size.height}`);
  });
  vm.workerEvents.subscribe((event) => {
    if (event.type === "speed") screen.hasTablet = event.hasTablet;
    if (event.type !== "created") return;
    void screen.follow(new Uint8Array(event.memory), () => vm.call((runner) => runner.nextDisplayUpdate()));
  });
  return screen;
}

/** A server that renders a page imports its scripts too. It has no DOM, and gets no element. */
const HAS_DOM = typeof customElements !== "undefined";
const BaseElement = HAS_DOM ? HTMLElement : (Object as unknown as typeof HTMLElement);

class VmElement extends BaseElement implements FirmamentVmElement {
  static readonly observedAttributes = ["config", "firmware-folder", "online"];

  private readonly frame = document.createElement("div");
  private readonly notice = Object.assign(document.createElement("p"), { role: "status" });
  private machine: HostedVm | undefined;
  /** The attributes that are on show, as one text. There are none outside a document. */
  private shown: string | undefined;

  constructor() {
    super();
    // Unlike a <style>, this passes a page's content security policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(styles);
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    root.adoptedStyleSheets = [sheet];
    root.append(this.frame);
  }

  get vm(): Vm | undefined {
    return this.machine;
  }

  connectedCallback(): void {
    this.update();
  }

  /** An element that is only being moved is back by then, and keeps its machine. */
  disconnectedCallback(): void {
    queueMicrotask(() => this.update());
  }

  attributeChangedCallback(): void {
    if (this.isConnected) this.update();
  }

  private update(): void {
    const attributes = VmElement.observedAttributes.map((name) => this.getAttribute(name));
    const wanted = this.isConnected ? JSON.stringify(attributes) : undefined;
    if (wanted === this.shown) return;
    this.shown = wanted;
    this.machine?.close();
    this.machine = undefined;
    this.frame.replaceChildren(this.notice);
    if (wanted === undefined) return;
    try {
      this.start();
    } catch (error) {
      this.tell((error as Error).message, "alert");
    }
  }

  private start(): void {
    const firmwareFolder = this.getAttribute("firmware-folder") ?? undefined;
    const options = { firmwareFolder, online: this.hasAttribute("online") };
    const vm = new HostedVm(BROWSER_HOST, parseConfig(this.getAttribute("config")), options);
    this.machine = vm;
    this.frame.prepend(screenOf(vm).canvas);
    vm.on("status", (status) => this.tell(NOTICES[status] ?? "", "status"));
    vm.on("error", ({ message }) => this.tell(message, "alert"));
    // A failure is shown by the listener above.
    vm.powerOn().catch(() => undefined);
  }

  private tell(message: string, role: "status" | "alert"): void {
    this.notice.role = role;
    this.notice.textContent = message;
  }
}

if (HAS_DOM && !customElements.get(TAG)) customElements.define(TAG, VmElement);
