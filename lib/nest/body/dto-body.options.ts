import { checkChoice, type ReadOptions } from '../../converter/options.js';
import { checkArgument } from '../../support/errors.js';
import type { StandardSchema } from './standard-schema.js';

/** The options of `@DtoBody()`. */
export interface DtoBodyOptions extends Pick<
  ReadOptions,
  'partial' | 'unknownFields' | 'maxDepth'
> {
  /**
   * `'patch'` gives a plain object with only the fields that were sent. `'create'` gives a new
   * domain object. Neither reads the root's key. Default: a domain object, with its key.
   */
  readonly mode?: 'patch' | 'create';
  /** The member of the body that holds the value. Default: the whole body. */
  readonly from?: string;
  /** Runs class-validator's rules for the view's fields. Default: true with a `mode` or `groups`. */
  readonly validate?: boolean;
  /**
   * The class-validator groups whose rules run, as in `ValidationPipe`. A rule with no group then
   * runs only if it says `always: true`. Default: every rule runs, whatever its groups.
   */
  readonly groups?: readonly string[];
  /**
   * Runs the fields' `@Transform()` functions before the types and the rules are checked. By default
   * they are skipped, and start-up warns of that. `false` skips them without the warning.
   */
  readonly transform?: boolean;
  /** A Standard Schema, such as Zod's or Valibot's, that is run on the result. */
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
