import type { ViewNode } from '../model/views/view-tree.js';

/**
 * The view that each object of an ordinary response was read through. The object's other properties
 * hold only its constructor's defaults, which `list.put` must not mistake for data.
 */
export const responseViews = new WeakMap<object, ViewNode>();
