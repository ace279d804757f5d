/** The subscribers of a load or a list. */
export class Listeners {
  readonly #all = new Set<() => void>();

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#all.add(listener);
    return () => {
      this.#all.delete(listener);
    };
  };

  notify(): void {
    // A copy, since a listener may subscribe another.
    for (const listener of [...this.#all]) listener();
  }
}
