import { expect, test } from '@jest/globals';
import { Field, Key } from 'nestjs-dtokit/core';
import { readersOf } from '../../lib/builder/selection.js';
import { withCounts } from '../../lib/orm/plan/count-order.js';
import { planOf } from '../../lib/orm/plan/planner.js';
import { kitOf } from '../harness/kit.js';

class Note {
  @Key(Number) declare id;
}
class Thread {
  @Field(Number, { count: 'replies' }) replyCount;
  @Field(() => Thread, { nullable: true, follow: 'full' }) parent;
  @Field(() => [Thread], { follow: 'full' }) replies;
}
class Liked {
  @Field(Number, { count: 'likes' }) replyCount;
  @Field(Thread) parent;
}
class CountsOne {
  @Field(Number, { count: 'parent' }) parents;
}

const relations = new Map();
const model = { name: 'Note', columns: ['id'], key: ['id'], relations };
for (const path of ['parent', 'replies', 'likes']) {
  relations.set(path, { many: path !== 'parent', target: () => model });
}
const { builder } = kitOf(
  [Thread, Liked, CountsOne].map((provide) => ({ provide, useClass: Note })),
);
const plan = (view, children?) => planOf(builder.nodeOf(view), model, 'all', children);
const edgeOf = (it, path) => it.edges.find((edge) => edge.path === path);

test('a query of children applies at its path, and nowhere else in a view that follows itself', () => {
  const root = plan(Thread, { 'replies.replies': { orderBy: { replyCount: 'desc' }, limit: 2 } });
  const first = edgeOf(root, 'replies');
  const second = edgeOf(first.plan, 'replies');
  expect(second).toMatchObject({ deferred: true, query: { limit: 2 } });
  expect(second.query.orderBy).toEqual({ 'replies._count': 'desc' });
  const others = [
    first,
    edgeOf(second.plan, 'replies'),
    edgeOf(edgeOf(root, 'parent').plan, 'replies'),
  ];
  expect(others.map(({ query }) => query)).toEqual([undefined, undefined, undefined]);
});

test('children that names no collection of the view is refused', () => {
  for (const path of ['likes', 'parent', 'replies.reply']) {
    expect(() => plan(Thread, { [path]: { limit: 1 } })).toThrow(`children names ${path}, which`);
  }
});

test('a count needs a collection, and a name of its own', () => {
  expect(plan(Thread).counts).toEqual([{ property: 'replyCount', path: 'replies' }]);
  expect(() => plan(CountsOne)).toThrow('CountsOne.parents counts parent, which is no to-many');
  expect(() => plan(Liked)).toThrow('counts likes in one view and replies in another');
});

test('an order keeps its own spelling, apart from count fields', () => {
  const readers = readersOf(builder.nodeOf(Thread));
  const own = { parent: { id: 'asc' }, [Symbol('raw')]: 'asc' };
  expect(withCounts(own, readers)).toBe(own);
  expect(withCounts([{ id: 'asc', 'parent.replyCount': 'desc' }], readers)).toEqual([
    { id: 'asc', 'parent.replies._count': 'desc' },
  ]);
});
