import { inspect } from 'node:util';

/** Finds an element's getter. Unlike `getOwnPropertyDescriptor`, it allocates nothing. */
const { __lookupGetter__: getterOf } = Object.prototype as unknown as {
  __lookupGetter__(this: object, index: number): unknown;
};

/**
 * A JSON array that is parsed when someone first looks at an element. It is a real array with an
 * accessor for each element. A Proxy would cost less, but `structuredClone` refuses one.
 */
export class LazyArray {
  readonly array: unknown[] = [];
  #items: unknown[] | undefined;

  /** @param length How many elements `json` has. */
  constructor(
    readonly json: Buffer,
    private readonly length: number,
    private readonly onParse: () => void,
  ) {
    // From the end, so that the array's length is set once. That saves a quarter of the time.
    for (let index = length - 1; index >= 0; index--) {
      Object.defineProperty(this.array, index, {
        enumerable: true,
        configurable: true,
        get: () => this.#parsed()[index],
        set: (value: unknown) => this.#set(index, value),
      });
    }
    // Without this, `console.log` would show the accessors and not the items.
    Object.defineProperty(this.array, inspect.custom, {
      configurable: true,
      value: () => this.#forLog(),
    });
  }

  get isParsed(): boolean {
    return !!this.#items;
  }

  /** Whether `json` is still what the array holds. Adding and deleting call no accessor. */
  get isUntouched(): boolean {
    if (this.isParsed || this.array.length !== this.length) return false;
    for (let index = 0; index < this.length; index++) {
      if (!getterOf.call(this.array, index)) return false;
    }
    return true;
  }

  /** Turns the accessors into plain elements. Those of a frozen array stay, and read these items. */
  #parsed(): unknown[] {
    if (this.#items) return this.#items;
    const items = JSON.parse(this.json.toString()) as unknown[];
    this.#items = items;
    for (const [index, value] of items.entries()) {
      if (getterOf.call(this.array, index)) {
        Reflect.defineProperty(this.array, index, { value, writable: true });
      }
    }
    Reflect.deleteProperty(this.array, inspect.custom);
    this.onParse();
    return items;
  }

  #set(index: number, value: unknown): void {
    this.#parsed()[index] = value;
    Reflect.defineProperty(this.array, index, { value });
  }

  #forLog(): unknown[] {
    this.#parsed();
    return this.array.slice();
  }
}
