// A blog that is served through one ORM. It runs in a process of its own, and is told which.
import { Controller, Get, Module, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Redis } from 'ioredis';
import {
  DtoBuilder,
  DtoKitModule,
  PartialLoad,
  PartialLoadSessions,
  ResumeAfter,
} from 'nestjs-dtokit';
import { RedisRelay } from 'nestjs-dtokit/redis';
import { connectOrm } from '../orm/blog/orms.js';

const settings = JSON.parse(process.argv[2]);
let queries = 0;
const orm = await connectOrm(settings.orm, settings.url, () => queries++);
const { PostRow } = orm.views;

@Controller()
class BlogController {
  constructor(
    private readonly builder: DtoBuilder,
    private readonly sessions: PartialLoadSessions,
  ) {}

  @Get('posts')
  @PartialLoad(PostRow)
  list(@ResumeAfter() after?: object) {
    const { orderBy = { created: 'desc' } } = settings;
    const query = { where: orm.where.published, orderBy, after };
    return orm.from(this.builder, PostRow, orm.source('Post'), query);
  }

  @Get('stats') stats(@Query('collect') collect?: string) {
    if (collect) gc();
    const peak = process.resourceUsage().maxRSS / 1024;
    const heap = process.memoryUsage().heapUsed / 2 ** 20;
    return { peak, heap, queries, busy: orm.busyConnections(), ...this.sessions.stats() };
  }
}

const relay = settings.redis && new RedisRelay(new Redis(settings.redis, { lazyConnect: true }));

@Module({
  imports: [DtoKitModule.forRoot({ views: orm.registrations, partialLoad: { relay } })],
  controllers: [BlogController],
})
class BlogModule {}

const app = await NestFactory.create(BlogModule, { logger: ['error'] });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
