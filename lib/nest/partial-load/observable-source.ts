import { takeWhile, type Observable, type Subscription } from 'rxjs';
import type { Backlog } from '../../sessions/chunks/backlog.js';
import { DONE, OPEN_CURSOR, type Cursor, type Source, type Step } from '../../support/cursor.js';
import { DtoKitError } from '../../support/errors.js';

/** An Observable cannot be paused, so what it emits waits here, up to a limit. */
class ObservableCursor implements Cursor<unknown> {
  #incoming: unknown[] = [];
  /** In reverse, so that taking an item moves no other. */
  #outgoing: unknown[] = [];
  #end: { readonly error: unknown } | 'complete' | undefined;
  #subscription: Subscription | undefined;
  #wake: (() => void) | undefined;

  constructor(
    private readonly source: Observable<unknown>,
    private readonly limit: number,
    private readonly backlog: Backlog,
  ) {}

  next(): Step<unknown> | Promise<Step<unknown>> {
    if (!this.#end) this.#subscription ??= this.#subscribe();
    if (this.#outgoing.length === 0) {
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = [];
    }
    if (this.#outgoing.length > 0) {
      this.backlog.remove();
      return { done: false, value: this.#outgoing.pop() };
    }
    if (this.#end === 'complete') return DONE;
    if (this.#end) throw this.#end.error;
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    return woken.then(() => this.next());
  }

  async close(): Promise<void> {
    this.#incoming = [];
    this.#outgoing = [];
    this.backlog.clear();
    this.#finish('complete');
    this.#subscription?.unsubscribe();
  }

  #subscribe(): Subscription {
    // takeWhile also stops a source that emits in a loop, before subscribe() has returned.
    return this.source.pipe(takeWhile(() => this.#hasRoom())).subscribe({
      next: (item) => {
        this.#incoming.push(item);
        this.backlog.add(item);
        this.#wake?.();
      },
      error: (error: unknown) => this.#finish({ error }),
      complete: () => this.#finish('complete'),
    });
  }

  #hasRoom(): boolean {
    // After the end, no item is kept, because nothing would read it.
    if (this.#end) return false;
    const count = this.#incoming.length + this.#outgoing.length;
    if (count < this.limit && !this.backlog.isFull) return true;
    const option = count < this.limit ? 'maxBufferedBytes' : 'maxBuffered';
    const message = `The Observable got more than ${count} items ahead of the client. Return an iterable or a stream, which can wait, or raise ${option}.`;
    this.#finish({ error: new DtoKitError('SOURCE_OVERFLOW', message) });
    return false;
  }

  #finish(end: { readonly error: unknown } | 'complete'): void {
    this.#end ??= end;
    this.#wake?.();
  }
}

export function observableSource(
  source: Observable<unknown>,
  limit: number,
  backlog: Backlog,
): Source<unknown> {
  return {
    [OPEN_CURSOR]: () => new ObservableCursor(source, limit, backlog),
  } as unknown as Source<unknown>;
}
