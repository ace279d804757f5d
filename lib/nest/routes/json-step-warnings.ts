import type { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import type { ViewRegistry } from '../../model/views/registry.js';
import { itemViewOf } from '../../model/views/view-or-list.js';
import {
  nodesBelow,
  type FieldModel,
  type ValueType,
  type ViewNode,
} from '../../model/views/view-tree.js';
import { hasPreSerialization } from '../lazy-json/json-step.js';
import type { Replacer } from '../serializer/replacer.js';
import { interceptorsOf } from './other-interceptors.js';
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

function nodesOf({ response, partial }: RouteEntry, registry: ViewRegistry): ViewNode[] {
  const ofLoad = partial?.options.view;
  const views = response?.views ?? (ofLoad ? viewsOf(ofLoad) : []);
  const roots = views.map((view) => registry.node(itemViewOf(view)));
  return roots.flatMap((root) => [root, ...nodesBelow(root)]);
}

/** Whether a type is `Json` or a value object, whose members no view lists. */
function hasUnlistedMembers(type: ValueType): boolean {
  if ('of' in type) return hasUnlistedMembers(type.of);
  if (type.kind === 'view' || !type.scalar.opaque) return false;
  return !['string', 'number', 'integer', 'boolean'].includes(type.scalar.schema.type as string);
}

function namesOf(
  nodes: readonly ViewNode[],
  nameOf: (field: FieldModel, node: ViewNode) => string | false,
): string {
  const names = nodes.flatMap((node) => node.fields.map((field) => nameOf(field, node)));
  return [...new Set(names.filter(Boolean))].join(', ');
}

/**
 * With no other interceptor, a view's JSON is sent as it is. It passes neither Express's
 * `json replacer` nor Fastify's `preSerialization` hooks, so what only those hide would be sent.
 */
export function* jsonStepWarnings(
  entries: readonly RouteEntry[],
  registry: ViewRegistry,
  { httpAdapter }: HttpAdapterHost,
  config: ApplicationConfig,
): Generator<string> {
  const platform = httpAdapter?.getType();
  const server = httpAdapter?.getInstance<{ get(setting: string): Replacer | undefined }>();
  const replacer = platform === 'express' ? server.get('json replacer') : undefined;
  if (!replacer && !(platform === 'fastify' && hasPreSerialization(server))) return;
  const step = replacer ? "Express's json replacer" : "Fastify's preSerialization hook";
  for (const entry of entries.filter(({ isHttp }) => isHttp)) {
    if (interceptorsOf(config, entry.host, entry.handler).length > 1) continue;
    const nodes = nodesOf(entry, registry);
    const hidden = replacer && namesOf(nodes, ({ name }) => hides(replacer, name) && name);
    if (hidden) {
      yield `${entry.name}: its view sends ${hidden}, which ${step} hides on other routes. The replacer does not see what this route sends, so take out of the view what must not be sent.`;
    }
    const unlisted = namesOf(
      nodes,
      ({ name, type }, node) => hasUnlistedMembers(type) && `${node.name}.${name}`,
    );
    if (unlisted) {
      yield `${entry.name}: its view sends every member of ${unlisted}, and ${step} does not see them. Give such a field a view of its own, or add any interceptor to the route, such as ClassSerializerInterceptor. The response then passes that step.`;
    }
  }
}
