import { failureOf } from "../worker/browser/failure.ts";
import { Store } from "./client/signal.ts";
import { missingSupport } from "./client/support.ts";
import { Vm } from "./client/vm.ts";
import { type Catalogue, fetchCatalogue } from "./launch/catalogue.ts";
import { demoInFragment, launchDemo } from "./launch/demo.ts";
import { type Launch, planOf } from "./launch/launch.ts";
import { launchOwnFiles } from "./launch/own-files.ts";

const GUEST_FOLDER = "guests/";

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
    addEventListener("hashchange", () => this.followAddress());
    this.followAddress();
  }

  openFiles(files: readonly File[]): void {
    if (files.length > 0) {
      this.clearFragment();
      this.open(launchOwnFiles(files, () => this.loadCatalogue()));
    }
  }

  /** Starts the same machine afresh, as after a failed download. */
  retry(launch: Launch): void {
    this.open(Promise.resolve(launch));
  }

  /** Restarts the machine with other settings or files. A saved machine keeps them. */
  reconfigure(launch: Launch): void {
    this.open(Promise.resolve({ ...launch, snapshot: undefined }));
  }

  closeMachine(): void {
    this.clearFragment();
    this.showStart();
  }

  private followAddress(): void {
    const demo = demoInFragment(location.hash);
    if (demo === undefined) {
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

  private showStart(): void {
    this.currentVm?.close();
    this.currentVm = undefined;
    this.view.set({ type: "start" });
  }

  private open(pendingLaunch: Promise<Launch>): void {
    this.currentVm?.close();
    const vm = new Vm(pendingLaunch.then(planOf));
    this.currentVm = vm;
    const id = ++this.machinesOpened;
    const show = (view: View): void => {
      if (this.currentVm === vm) {
        this.view.set(view);
      }
    };
    pendingLaunch.then(
      (launch) => show(this.unsupported ? { type: "start" } : { type: "machine", id, vm, launch }),
      (error: unknown) => show({ type: "start", problem: failureOf(error).message }),
    );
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
