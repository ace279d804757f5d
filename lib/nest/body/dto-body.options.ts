import { checkChoice, type ReadOptions } from '../../converter/options.js';
import { checkArgument } from '../../support/errors.js';
import type { StandardSchema } from './standard-schema.js';

/** The options of `@DtoBody()`. */
export interface DtoBodyOptions extends Pick<
  ReadOptions,
  'partial' | 'unknownFields' | 'maxDepth'
> {
  /**
   * What the handler gets. `'create'` gives a new domain object, in which a missing optional field
   * keeps the constructor's default. `'patch'` gives a plain object with only the fields that were
   * sent, which is safe for `Object.assign(entity, changes)`. Neither reads the top-level key.
   *
   * Default: none, which gives a new domain object and requires its key.
   */
  readonly mode?: 'patch' | 'create';
  /**
   * The member of the body that holds the value, such as `'user'` for `{ "user": { ... } }`, or a
   * form's JSON part. The paths of issues still start at the body. Default: the whole body.
   */
  readonly from?: string;
  /**
   * Runs the class-validator rules that the view's fields have, on the view or on the domain class.
   * Default: true with a `mode` or `groups`, and otherwise false.
   */
  readonly validate?: boolean;
  /**
   * The groups whose class-validator rules run, as in `ValidationPipe`. A rule with no group then
   * runs only if it has `always: true`. With `transform`, they also choose the `@Transform()`
   * functions that have `groups`. Default: every rule runs, and only the transforms with no group.
   */
  readonly groups?: readonly string[];
  /**
   * Runs the fields' `@Transform()` functions before the types and the rules are checked. In a
   * `Json` field, it also applies the transforms, `@Exclude()` and defaults of the class that
   * `@Type()` names. Default: they are skipped, and start-up warns of that. `false` skips them with
   * no warning.
   *
   * The domain class's functions run before the view's. A function gets the value as it was sent,
   * after any `@Type()`, and may return JSON or a finished value such as a `Date`. For a missing
   * field, it runs only if the field has `@Expose()`, and never in a patch. A value object always
   * runs its own transforms.
   */
  readonly transform?: boolean;
  /**
   * A Standard Schema, such as Zod's or Valibot's. It gets the decoded body before the rules do.
   * Its changes to values are kept, but it cannot add or strip a field of the view. Default: none.
   *
   * A value that it turns into `undefined` is removed. A `Json` field is exactly what the schema
   * makes of it.
   *
   * If it sorts or filters a list, name the items' key in it. Otherwise it may be run several times
   * to find out which item each output came from, and the answer is 500 if that stays unclear.
   */
  readonly schema?: StandardSchema;
}

export function runsRules({ validate, mode, groups }: DtoBodyOptions): boolean {
  return validate ?? (mode !== undefined || groups !== undefined);
}

export function checkBodyOptions(options: DtoBodyOptions): void {
  const { mode, from, groups, schema, partial } = options;
  checkChoice('mode', mode, ['patch', 'create']);
  checkArgument(!mode || !partial, 'With a mode, partial', 'left out', partial);
  const isName = from === undefined || (typeof from === 'string' && from !== '');
  checkArgument(isName, 'from', 'the name of a member', from);
  for (const name of ['validate', 'transform'] as const) {
    const flag = options[name];
    checkArgument(flag === undefined || typeof flag === 'boolean', name, 'true or false', flag);
  }
  const areNames = Array.isArray(groups) && groups.every((it) => typeof it === 'string');
  checkArgument(groups === undefined || areNames, 'groups', 'a list of names', groups);
  const isSchema = schema === undefined || typeof schema?.['~standard']?.validate === 'function';
  checkArgument(isSchema, 'schema', 'a Standard Schema', schema);
}
