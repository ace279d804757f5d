import { expect, test } from '@jest/globals';
import { Cluster } from 'ioredis';
import { Cluster as Cluster5 } from 'ioredis5';
import { RedisRelay } from 'nestjs-dtokit/redis';

test.each([
  [6, Cluster],
  [5, Cluster5],
])('a Cluster of ioredis %i is refused by name', (_, Client: any) => {
  // With no nodes and lazyConnect, it opens no connection.
  const cluster = new Client([], { lazyConnect: true });
  expect(() => new RedisRelay(cluster)).toThrow('does not support Redis Cluster');
});
