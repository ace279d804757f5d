import { isPlainObject, type UnknownRecord } from '../../support/json.js';
import type { Fragment, FragmentClass, Platform } from './types.js';

/**
 * In a fragment, MikroORM replaces this with the alias of the entity whose condition or order has
 * the fragment.
 */
export const ALIAS = '[::alias::]';

/**
 * Does what MikroORM's `raw()` does. This package cannot import that function, so it takes the
 * class from a fragment that the platform makes.
 */
export class Fragments {
  private constructor(private readonly type: FragmentClass) {}

  /** Returns `undefined` if this version's fragments are not as expected. */
  static of(platform: Platform): Fragments | undefined {
    const sample = platform.getSearchJsonPropertyKey?.(['a', 'b'], 'string', true) as unknown;
    const { sql, params, constructor } = (sample ?? {}) as Fragment;
    const type = constructor as FragmentClass;
    const isKnown = sql?.includes(ALIAS) && Array.isArray(params) && !!type.getKnownFragment;
    return isKnown ? new Fragments(type) : undefined;
  }

  raw(sql: string, params: unknown[] = []): Fragment {
    return new this.type(sql, params);
  }

  /** An object such as `{ [raw(sql)]: value }`, for one query. */
  entry(sql: string, params: unknown[], value: unknown): UnknownRecord {
    return { [this.raw(sql, params) as unknown as string]: value };
  }

  /**
   * The fragment that an object's key stands for, if any. With `forget`, MikroORM 6 drops it from
   * its cache, as it does after a query.
   */
  take(key: string | symbol, forget = true): Fragment | undefined {
    return this.type.getKnownFragment(key as string, forget);
  }

  /**
   * A copy of a condition or an order that an entity declares, whose fragments must stay usable.
   */
  copyOfDeclared(value: unknown): unknown {
    return this.copier(value, false)();
  }

  /**
   * Returns a function that makes copies of a condition as it is now. Each query needs its own,
   * since MikroORM changes a condition in place, and version 6 accepts a fragment as a key only
   * once.
   */
  copier(value: unknown, forget = true): () => unknown {
    if (Array.isArray(value)) {
      const items = value.map((item) => this.copier(item, forget));
      return () => items.map((copy) => copy());
    }
    if (!isPlainObject(value)) return () => value;
    const members = Reflect.ownKeys(value)
      .filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))
      .map((key) => ({
        key,
        fragment: this.take(key, forget),
        copy: this.copier(value[key as string], forget),
      }));
    return () =>
      Object.fromEntries(
        members.map(({ key, fragment, copy }) => [
          fragment ? this.raw(fragment.sql, fragment.params) : key,
          copy(),
        ]),
      );
  }
}
