// The routes of the ORM benchmark: each of ours, and what an application would write without us.
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Module,
  Param,
  ParseIntPipe,
  Query,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Expose, Transform, Type } from 'class-transformer';
import { DtoBuilder, DtoKitModule, DtoResponse, PageOf, PartialLoad } from 'nestjs-dtokit';
import { connectOrm } from '../orm/blog/orms.js';
import { selectsOf } from './orm-selects.js';

const settings = JSON.parse(process.argv[2]);
const orm = await connectOrm(settings.orm, settings.url);
const selects = selectsOf(settings.orm, orm);
const { PostRow } = orm.views;
const where = orm.where.published;
const LIMIT = 20;

// This is how applications let JSON.stringify write a 64-bit key.
(BigInt.prototype as any).toJSON = function () {
  return String(this);
};

class AuthorDto {
  @Expose() id;
  @Expose() name;
}

class CommentDto {
  @Expose() @Transform(({ value }) => String(value)) id;
  @Expose() text;
}

class PostDto {
  @Expose() id;
  @Expose() rank;
  @Expose() score;
  @Expose() title;
  @Expose() @Type(() => AuthorDto) author;
  @Expose() @Type(() => CommentDto) comments;
}

/** class-transformer does not know MikroORM's collections. */
function withArrays(posts) {
  return posts.map(({ id, rank, score, title, author, comments }) => {
    return { id, rank, score, title, author, comments: comments.getItems() };
  });
}

@Controller()
class OurController {
  constructor(private readonly builder: DtoBuilder) {}

  #posts(query: object) {
    return orm.from(this.builder, PostRow, orm.source('Post'), query);
  }

  @Get('posts')
  @PartialLoad(PostRow)
  all(@Query('byAuthor') byAuthor?: string) {
    return this.#posts({ where, orderBy: { [byAuthor ? 'author.name' : 'created']: 'desc' } });
  }

  @Get('pages/:page')
  @DtoResponse(PageOf(PostRow))
  page(@Param('page', ParseIntPipe) page: number) {
    return this.#posts({ where, orderBy: { created: 'desc' } }).page({ page, limit: LIMIT });
  }

  @Get('posts/:id')
  @DtoResponse(PostRow)
  one(@Param('id', ParseIntPipe) id: number) {
    return this.#posts({ where: selects.whereId(id) }).first();
  }
}

@Controller()
class PeerController {
  @Get('select/posts')
  all(@Query('byAuthor') byAuthor?: string) {
    return selects.all(where, !!byAuthor);
  }

  @Get('select/pages/:page')
  async page(@Param('page', ParseIntPipe) page: number) {
    const [items, total] = await selects.page(where, LIMIT, (page - 1) * LIMIT);
    return { items, total, page, limit: LIMIT };
  }

  @Get('select/posts/:id')
  one(@Param('id', ParseIntPipe) id: number) {
    return selects.one(selects.whereId(id));
  }

  @Get('serializer')
  @UseInterceptors(ClassSerializerInterceptor)
  @SerializeOptions({ type: PostDto, excludeExtraneousValues: true })
  async serializer() {
    const posts = await orm.findPosts(where);
    return settings.orm === 'MikroORM' ? withArrays(posts) : posts;
  }
}

@Module({
  imports: [DtoKitModule.forRoot({ views: orm.registrations })],
  controllers: [OurController, PeerController],
})
class BlogModule {}

const app = await NestFactory.create(BlogModule, { logger: ['error'] });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
