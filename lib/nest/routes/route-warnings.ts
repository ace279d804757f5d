import { overridesView } from './inheritance.js';
import type { RouteEntry } from './route-catalog.js';

/** A warning for each override that may send more, or less, than its author expects. */
export function* overrideWarnings(entries: readonly RouteEntry[]): Generator<string> {
  for (const { name, host, method, isHttp, partial, override } of entries) {
    if (!isHttp) continue;
    if (override) {
      yield override.warning;
    } else if (partial && !partial.options.view && overridesView(host, method)) {
      yield `${name} has @PartialLoad() with no view, so it sends every property, though the method that it overrides has a view. Name the view again.`;
    }
  }
}
