import { failureOf } from "../worker/browser/failure.ts";
import { atMost } from "./client/at-most.ts";
import { prepareWorker } from "./client/machine-worker.ts";
import { Store, until } from "./client/signal.ts";
import { missingSupport } from "./client/support.ts";
import { FLUSH_MILLISECONDS, type MachinePlan, Vm } from "./client/vm.ts";
import { Cancelled, Dialogue } from "./dialogue/dialogue.ts";
import { type Brought, broughtByDrop } from "./launch/brought.ts";
import { builtInRoms, type Catalogue, fetchCatalogue } from "./launch/catalogue.ts";
import { demoInFragment, launchDemo } from "./launch/demo.ts";
import { watchFileDrops } from "./launch/file-drops.ts";
import { packFolder } from "./launch/folders.ts";
import { type Launch, planOf } from "./launch/launch.ts";
import { Launcher } from "./launch/launcher.ts";
import { updateSaved } from "./saved/records.ts";
import { SavedMachines } from "./saved/saved-machines.ts";
import { launchLink, linkOfPage } from "./share/open-link.ts";

const GUEST_FOLDER = "guests/";
/** How long drawing a machine waits for the sake of its worker. */
const LONGEST_WAIT_MILLISECONDS = 300;
/** How long a busy worker that was ended may hold on to its temporary files. */
const RELEASE_MILLISECONDS = 3000;

export type View =
  /** Before a link's machine is known, so that the start screen does not flash by. */
  | { readonly type: "blank" }
  | { readonly type: "start"; readonly problem?: string }
  | { readonly type: "machine"; readonly id: number; readonly vm: Vm; readonly launch: Launch };

/** Decides what the page shows, and owns its one machine. It lives outside React, which only draws it. */
export class AppController {
  readonly view = new Store<View>({ type: "blank" });
  readonly catalogue = new Store<Catalogue | { readonly problem: string } | undefined>(undefined);
  readonly unsupported = missingSupport();
  /** Whether files are being dragged over the page. */
  readonly dragging = watchFileDrops(this.unsupported ? undefined : (transfer) => this.takeDrop(transfer));
  readonly dialogue = new Dialogue();
  readonly saved = new SavedMachines(this.dialogue);
  readonly launcher = new Launcher({
    dialogue: this.dialogue,
    saved: this.saved,
    catalogue: () => this.loadCatalogue(),
    current: () => this.shown?.launch,
    open: (launch) => this.open(launch),
  });
  private currentVm: Vm | undefined;
  private machinesOpened = 0;
  private catalogueRequest: Promise<Catalogue> | undefined;

  /** The machine exists as soon as it is asked for, so scripts need not wait for its files. */
  get vm(): Vm | undefined {
    return this.currentVm;
  }

  /** Shows what the address asks for, now and whenever it changes. */
  start(): void {
    void this.loadCatalogue();
    this.saved.start();
    addEventListener("hashchange", () => this.followAddress());
    this.followAddress();
    if (!this.vm && !this.unsupported) prepareWorker();
  }

  /** Boots what the user dropped or chose, unless the page has asked for files. */
  bring(brought: Brought): void {
    const request = this.dialogue.request.value;
    if (request) {
      request.offer([...brought.files, ...brought.folders.map(packFolder)]);
    } else if (brought.files.length + brought.folders.length > 0) {
      this.open(this.launcher.bring(brought), { leavesLink: true });
    }
  }

  openSaved(id: string): void {
    this.open(this.launcher.reopen(id));
  }

  /** Starts the same machine afresh, as after a failed download. */
  retry(launch: Launch): void {
    this.open(launch.savedId ? this.launcher.reopen(launch.savedId) : Promise.resolve(launch));
  }

  /** Restarts the machine with other settings or files. A saved machine keeps them. */
  reconfigure(launch: Launch): void {
    this.open(this.launcher.reconfigure(launch));
  }

  /** Notes a change that the running machine has already undergone. It shows once a saved machine has kept it. */
  async amend(vm: Vm, launch: Launch): Promise<void> {
    let amended = launch;
    try {
      if (launch.savedId) amended = await updateSaved(this.saved, launch.savedId, launch);
    } finally {
      if (this.shown?.vm === vm) this.view.set({ ...this.shown, launch: amended });
    }
  }

  closeMachine(): void {
    this.clearFragment();
    this.showStart();
  }

  private takeDrop(transfer: DataTransfer): void {
    this.dialogue.attempt(broughtByDrop(transfer).then((brought) => this.bring(brought)));
  }

  private followAddress(): void {
    const demo = demoInFragment(location.hash);
    const link = linkOfPage();
    if (link !== undefined) {
      this.open(launchLink(link, () => this.loadCatalogue()));
    } else if (demo === undefined) {
      this.showStart();
    } else {
      this.open(this.loadCatalogue().then((catalogue) => launchDemo(catalogue, demo)));
    }
  }

  private clearFragment(): void {
    if (location.hash) {
      history.pushState(null, "", location.pathname + location.search);
    }
  }

  private get shown(): Extract<View, { type: "machine" }> | undefined {
    return this.view.value.type === "machine" ? this.view.value : undefined;
  }

  private showStart(problem?: string): void {
    this.abandonOpening();
    this.currentVm = undefined;
    void this.retireShown().then(() => this.saved.tidy());
    this.view.set({ type: "start", problem });
  }

  private abandonOpening(): void {
    if (this.currentVm !== this.shown?.vm) this.currentVm?.close();
    this.dialogue.request.value?.cancel();
    this.dialogue.dismiss();
  }

  private retireShown(): Promise<void> {
    const { shown } = this;
    // One that is still starting has nothing to flush, and must not go on with a restore that was cancelled.
    if (shown?.launch.savedId && shown.vm.state.value.status !== "starting") {
      const close = (): void => shown.vm.close();
      this.saved.retirement = atMost(FLUSH_MILLISECONDS, shown.vm.powerOff()).then(close, close);
    } else {
      shown?.vm.close();
    }
    if (shown)
      void this.saved.retirement.then(() => setTimeout(() => void this.saved.sweep(), RELEASE_MILLISECONDS));
    return this.saved.retirement;
  }

  /** The machine on show runs on until the launch is ready, and stays if there turns out to be none. */
  open(pendingLaunch: Promise<Launch>, { leavesLink = false } = {}): void {
    this.abandonOpening();
    const id = ++this.machinesOpened;
    let markUnderWay!: () => void;
    const underWay = new Promise<void>((resolve) => (markUnderWay = resolve));
    const show = async (launch: Launch): Promise<MachinePlan> => {
      if (this.currentVm === vm) {
        if (leavesLink || launch.savedId) this.clearFragment();
        const retirement = this.retireShown();
        this.showMachine({ type: "machine", id, vm, launch }, underWay);
        if (launch.savedId && launch.snapshot)
          this.dialogue.attempt(this.followRestore(vm, launch.savedId, launch));
        await retirement;
      }
      const roms = await this.loadCatalogue().then(builtInRoms, () => undefined);
      return { ...planOf(launch), roms };
    };
    const vm = new Vm(pendingLaunch.then(show), markUnderWay);
    this.currentVm = vm;
    pendingLaunch.catch((error: unknown) => {
      if (this.currentVm === vm) this.failToOpen(error);
    });
  }

  /** The first drawing is slow, and a busy page holds up a new worker's messages, so the worker goes first. */
  private showMachine(view: Extract<View, { type: "machine" }>, underWay: Promise<void>): void {
    const draw = (): void => {
      if (this.currentVm === view.vm) this.view.set(this.unsupported ? { type: "start" } : view);
    };
    if (!this.shown) void atMost(LONGEST_WAIT_MILLISECONDS, underWay).then(draw);
    else draw();
  }

  private async followRestore(vm: Vm, savedId: string, launch: Launch): Promise<void> {
    const state = await until(vm.state, ({ status }) => status !== "starting");
    const isDeleted = await this.launcher.settleRestore(savedId, launch, state);
    if (!isDeleted || this.currentVm !== vm) return;
    this.showStart(state.failure?.message);
    // Scripts can still ask why it failed.
    this.currentVm = vm;
  }

  private failToOpen(error: unknown): void {
    if (this.shown) {
      this.currentVm = this.shown.vm;
      this.dialogue.complain(error);
    } else {
      this.view.set({
        type: "start",
        problem: error instanceof Cancelled ? undefined : failureOf(error).message,
      });
    }
  }

  /** One request serves everyone, unless it fails: the next to ask then tries again. */
  private loadCatalogue(): Promise<Catalogue> {
    if (!this.catalogueRequest) {
      this.catalogueRequest = fetchCatalogue(new URL(GUEST_FOLDER, document.baseURI));
      this.catalogueRequest.then(
        (catalogue) => this.catalogue.set(catalogue),
        (error: unknown) => {
          this.catalogueRequest = undefined;
          this.catalogue.set({ problem: failureOf(error).message });
        },
      );
    }
    return this.catalogueRequest;
  }
}
