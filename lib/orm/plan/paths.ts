import { isUnloadedEntity } from '../../model/views/orm-values.js';
import { isObject, type UnknownRecord } from '../../support/json.js';

/** A dotted path, which leads through embedded objects to one property. */
export class PropertyPath {
  readonly name: string;
  readonly #above: readonly string[];

  constructor(path: string) {
    const steps = path.split('.');
    this.name = steps.at(-1)!;
    this.#above = steps.slice(0, -1);
  }

  /** The object that has the property. `undefined` if an embedded object on the way is null. */
  holderIn(row: UnknownRecord): UnknownRecord | undefined {
    let holder: unknown = row;
    for (const step of this.#above) {
      holder = isObject(holder) ? holder[step] : undefined;
    }
    return isObject(holder) ? holder : undefined;
  }

  get(row: UnknownRecord): unknown {
    return this.holderIn(row)?.[this.name];
  }

  set(row: UnknownRecord, value: unknown): void {
    let holder = row;
    for (const step of this.#above) {
      // An embedded object is not made if none of its columns was selected.
      holder[step] ??= {};
      holder = holder[step] as UnknownRecord;
    }
    holder[this.name] = value;
  }
}

/** MikroORM's `Collection` and `Ref`. */
interface Wrapper {
  getItems?(check: false): UnknownRecord[];
  unwrap?(): UnknownRecord;
}

/** The loaded objects in the value of a relation. */
export function childrenIn(value: unknown): readonly UnknownRecord[] {
  if (Array.isArray(value)) return value as UnknownRecord[];
  if (!isObject(value)) return [];
  const wrapper = value as Wrapper;
  if (typeof wrapper.getItems === 'function') return wrapper.getItems(false);
  const child = typeof wrapper.unwrap === 'function' ? wrapper.unwrap() : value;
  return isUnloadedEntity(child) ? [] : [child];
}
