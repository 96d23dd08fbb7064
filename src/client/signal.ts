export type Unsubscribe = () => void;

/** What outsiders may do with a `Signal`. */
export interface Subscribable<Value> {
  subscribe(listener: (value: Value) => void): Unsubscribe;
}

/** What outsiders may do with a `Store`. */
export interface Observable<Value> extends Subscribable<Value> {
  readonly value: Value;
}

/** A stream of events. */
export class Signal<Value> implements Subscribable<Value> {
  private readonly listeners = new Set<(value: Value) => void>();

  subscribe(listener: (value: Value) => void): Unsubscribe {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  emit(value: Value): void {
    for (const listener of this.listeners) {
      listener(value);
    }
  }
}

/** A value that announces its changes. */
export class Store<Value> implements Observable<Value> {
  private readonly changes = new Signal<Value>();

  constructor(private current: Value) {}

  get value(): Value {
    return this.current;
  }

  subscribe(listener: (value: Value) => void): Unsubscribe {
    return this.changes.subscribe(listener);
  }

  set(value: Value): void {
    if (value !== this.current) {
      this.current = value;
      this.changes.emit(value);
    }
  }
}

/** Resolves as soon as the value passes `test`. */
export function until<Value>(observable: Observable<Value>, test: (value: Value) => boolean): Promise<Value> {
  return new Promise((resolve) => {
    const check = (value: Value): void => {
      if (!test(value)) return;
      unsubscribe();
      resolve(value);
    };
    const unsubscribe = observable.subscribe(check);
    check(observable.value);
  });
}
