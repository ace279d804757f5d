import { checkArgument } from '../../support/errors.js';
import type { ViewNode } from '../views/view-tree.js';
import { heldKey, isComplete } from './identity-map.js';

/** Finds a node for the most specific domain class that an entity is an instance of. */
function nodeOfEntity(nodes: readonly ViewNode[], entity: object): ViewNode | undefined {
  let found: ViewNode | undefined;
  for (const node of nodes) {
    const isNarrower = !found || node.domain.prototype instanceof found.domain;
    if (isNarrower && entity instanceof node.domain) found = node;
  }
  return found;
}

/** The name of a domain class. A number is added if a minifier gave other classes the same name. */
function classLabel(nodes: readonly ViewNode[], { domain }: ViewNode): string {
  const namesakes = nodes.map((node) => node.domain).filter(({ name }) => name === domain.name);
  const place = [...new Set(namesakes)].indexOf(domain);
  return place === 0 ? domain.name : `${domain.name}#${place + 1}`;
}

/** Returns a string that is the same for the same entity, and different for every other. */
export function entityLabel(nodes: readonly ViewNode[], entity: object): string {
  const node = nodeOfEntity(nodes, entity);
  const key = node ? heldKey(node, entity) : [];
  checkArgument(node && isComplete(key), 'The entity', 'a domain object with its key set', entity);
  return classLabel(nodes, node) + JSON.stringify(key.map(String));
}
