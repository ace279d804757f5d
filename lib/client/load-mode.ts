import { checkChoice, type ListMode } from '../converter/options.js';

/** What a load does with the rows that are already in its list. See the `mode` option. */
export type LoadMode = ListMode | 'replace';

/** The converter's mode for a load. A replace is a rewrite that drops the old rows early. */
export function listModeOf(mode: LoadMode): ListMode {
  checkChoice('mode', mode, ['append', 'rewrite', 'replace', 'update']);
  return mode === 'replace' ? 'rewrite' : mode;
}
