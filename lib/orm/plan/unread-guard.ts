import { DtoKitError } from '../../support/errors.js';
import type { UnknownRecord } from '../../support/json.js';
import { plansFrom, type Model, type Plan } from './model.js';
import { PropertyPath } from './paths.js';

type Guard = readonly [PropertyPath, PropertyDescriptor];

function guardOf(model: Model, path: string): Guard {
  const property = new PropertyPath(path);
  const descriptor: PropertyDescriptor = {
    configurable: true,
    enumerable: false,
    get() {
      const message = `${model.name}.${path} was read, but the view does not select it. Add it to the needs of the field that reads it.`;
      throw new DtoKitError('INVALID_MODEL', message);
    },
    set(this: UnknownRecord, value: unknown) {
      Object.defineProperty(this, property.name, { value, writable: true, enumerable: true });
    },
  };
  return [property, descriptor];
}

function unreadPaths(model: Model, plans: readonly Plan<Model>[]): string[] {
  const read = plans.flatMap((plan) => [
    ...plan.columns,
    ...plan.edges.map(({ path }) => path),
    ...plan.counts.map(({ property }) => property),
  ]);
  const all = [...model.columns, ...model.relations.keys()];
  const unread = all.filter((path) => !read.includes(path) && !model.key.includes(path));
  // An embedded object of which nothing is read is itself missing.
  const outermost = (path: string): string => {
    const [first] = path.split('.');
    return read.some((it) => it.startsWith(`${first}.`)) ? path : first;
  };
  return [...new Set(unread.map(outermost))];
}

/**
 * A getter or a `compute` function that reads a property which was not selected would get
 * `undefined` or a constructor's default, and give a wrong value. This makes such a read throw.
 * Views without computed fields pay nothing for it.
 */
export class UnreadGuard<M extends Model> {
  readonly #guards = new Map<Plan<M>, readonly Guard[]>();

  constructor(root: Plan<M>, sharesObjects: boolean) {
    const plans = plansFrom(root);
    const exposed = new Set(plans.filter((plan) => plan.runsCode).flatMap(plansFrom));
    for (const plan of exposed) {
      const { model } = plan;
      const unread = unreadPaths(
        model,
        sharesObjects ? plans.filter((it) => it.model === model) : [plan],
      );
      this.#guards.set(
        plan,
        unread.map((path) => guardOf(model, path)),
      );
    }
  }

  covers(plan: Plan<M>): boolean {
    return this.#guards.has(plan);
  }

  protect(rows: ReadonlyMap<Plan<M>, ReadonlySet<UnknownRecord>>): void {
    for (const [plan, guards] of this.#guards) {
      for (const row of rows.get(plan) ?? []) {
        for (const [path, descriptor] of guards) {
          const holder = path.holderIn(row);
          if (holder) Reflect.defineProperty(holder, path.name, descriptor);
        }
      }
    }
  }
}
