import type { HttpAdapterHost } from '@nestjs/core';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import { nodesBelow } from '../../model/views/view-tree.js';
import type { Replacer } from '../serializer/replacer.js';
import type { RouteEntry } from './route-catalog.js';
import { viewsOf } from './view-choice.js';

/** Whether a replacer drops or masks a member because of its name. */
function hides(replacer: Replacer, name: string): boolean {
  const keeps = (key: string): boolean => {
    const member = { [key]: 'text' };
    return JSON.stringify(member, replacer) === JSON.stringify(member);
  };
  try {
    // A function that changes all text says nothing about this name.
    return !keeps(name) && (Array.isArray(replacer) || keeps('anyOtherName'));
  } catch {
    // It expects another type of value under this name.
    return false;
  }
}

function fieldNamesOf({ response, partial }: RouteEntry, registry: ViewRegistry): Set<string> {
  const ofLoad = partial?.options.view;
  const views = response?.views ?? (ofLoad ? viewsOf(ofLoad) : []);
  const roots = views.map((view) => registry.node(itemViewOf(view)));
  const nodes = roots.flatMap((root) => [root, ...nodesBelow(root)]);
  return new Set(nodes.flatMap(({ fields }) => fields.map(({ name }) => name)));
}

/** A view's JSON can pass Express's `json replacer`, so a field that this hides would be sent. */
export function* replacerWarnings(
  entries: readonly RouteEntry[],
  registry: ViewRegistry,
  { httpAdapter }: HttpAdapterHost,
): Generator<string> {
  if (httpAdapter?.getType() !== 'express') return;
  const express = httpAdapter.getInstance<{ get(setting: string): Replacer | undefined }>();
  const replacer = express.get('json replacer');
  if (!replacer) return;
  for (const entry of entries.filter(({ isHttp }) => isHttp)) {
    const hidden = [...fieldNamesOf(entry, registry)].filter((name) => hides(replacer, name));
    if (hidden.length === 0) continue;
    yield `${entry.name}: its view sends ${hidden.join(', ')}, which Express's json replacer hides on other routes. The replacer does not always see what a view writes, so take out of the view what must not be sent.`;
  }
}
