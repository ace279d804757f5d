import type { ViewNode } from '../model/views/view-tree.js';

/**
 * The view through which each object of an ordinary response was made. Outside that view, the object
 * has only its constructor's defaults, which `list.put` must not take for data.
 */
export const responseViews = new WeakMap<object, ViewNode>();
