// The users, profiles and articles of the RealWorld API specification, on TypeORM and SQLite.
import { Controller, Get, Inject, Param, Post, Put, Req } from '@nestjs/common';
import { IsEmail, IsNotEmpty, IsOptional, IsUrl, MinLength } from 'class-validator';
import Database from 'libsql';
import {
  DtoBody,
  DtoBuilder,
  DtoKitModule,
  DtoResponse,
  Field,
  Key,
  KeysProcessing,
  OmitView,
  PageQuery,
  PickView,
  type Computed,
  type PageRequest,
} from 'nestjs-dtokit';
import { fromTypeOrm } from 'nestjs-dtokit/orm';
import {
  Column,
  DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
} from 'typeorm';

const WRITTEN = new Date('2024-02-01T10:30:00Z');

@Entity()
export class User {
  @Key(Number) @PrimaryGeneratedColumn() id: number;
  @IsEmail() @Column('text') email: string;
  @IsNotEmpty() @Column('text') username: string;
  @MinLength(8) @Column('text', { select: false }) password: string;
  @Column('text', { nullable: true }) bio: string | null;
  @IsOptional() @IsUrl() @Column('text', { nullable: true }) image: string | null;
  @Column('text', { default: 'member' }) role: string;
  @ManyToMany(() => User) @JoinTable() follows: User[];
  @ManyToMany(() => Article, 'fans') @JoinTable() favorites: { id: number }[];
}

@Entity()
export class Article {
  @Key(Number) @PrimaryGeneratedColumn() id: number;
  @Column('text') slug: string;
  @IsNotEmpty() @Column('text') title: string;
  @Column('text') description: string;
  @IsNotEmpty() @Column('text') body: string;
  @Column('simple-json', { default: '[]' }) tagList: string[];
  @Column('datetime') createdAt: Date;
  @Column('datetime') updatedAt: Date;
  @ManyToOne(() => User, { nullable: false }) author: User;
  @ManyToMany(() => User, 'favorites') fans: User[];
}

const slugOf = (title: string) => title.toLowerCase().replaceAll(' ', '-');
const isAmong = (rows: { id: number }[] = [], { id }) => rows.some((row) => row.id === id);

abstract class Person {
  @Field(String) readonly username: string;
  @Field(String, { nullable: true }) readonly bio: string | null;
  @Field(String, { nullable: true }) readonly image: string | null;
}

abstract class UserView extends Person {
  @Field(String) readonly email: string;
  @Field(String, { compute: (user: User) => `token-${user.id}` }) readonly token: Computed<string>;
}

abstract class ProfileView extends Person {
  @Field(Boolean, { compute: (user: User, viewer?: User) => isAmong(viewer?.follows, user) })
  readonly following: Computed<boolean>;
}

abstract class UserInput extends Person {
  @Field(String) readonly email: string;
  @Field(String) readonly password: string;
}

abstract class ArticleInput {
  @Field(String) readonly title: string;
  @Field(String) readonly description: string;
  @Field(String) readonly body: string;
  @Field([String], { optional: true }) readonly tagList?: string[];
}

abstract class ArticleView extends ArticleInput {
  @Field(String) readonly slug: string;
  @Field(Date) readonly createdAt: Date;
  @Field(Date) readonly updatedAt: Date;
  @Field(Boolean, {
    compute: (article: Article, viewer?: User) => isAmong(viewer?.favorites, article),
  })
  readonly favorited: Computed<boolean>;
  @Field(Number, { count: 'fans' })
  readonly favoritesCount: Computed<number>;
  @Field(ProfileView) readonly author: ProfileView;
}

class OneUser {
  @Field(UserView) user: UserView;
}
class OneProfile {
  @Field(ProfileView) profile: ProfileView;
}
class OneArticle {
  @Field(ArticleView) article: ArticleView;
}
class ArticleRow extends OmitView(ArticleView, ['body']) {}
class Articles {
  @Field([ArticleRow]) articles: ArticleRow[];
  @Field(Number) articlesCount: number;
}

const FOUND = { onNull: 'notFound' } as const;

@Controller('api')
class Conduit {
  @Inject(DtoBuilder) private readonly builder: DtoBuilder;
  @Inject(DataSource) private readonly db: DataSource;

  private get users() {
    return this.db.getRepository(User);
  }
  private get articles() {
    return this.db.getRepository(Article);
  }
  private async oneUser(id: number) {
    return {
      user: await fromTypeOrm(this.builder, UserView, this.users, { where: { id } }).first(),
    };
  }
  private async oneArticle(where: { id?: number; slug?: string }) {
    const article = await fromTypeOrm(this.builder, ArticleView, this.articles, { where }).first();
    return article && { article };
  }

  @Post('users')
  @DtoResponse(OneUser)
  async register(
    @DtoBody(PickView(UserInput, ['username', 'email', 'password']), {
      mode: 'create',
      from: 'user',
    })
    user: User,
  ) {
    return this.oneUser((await this.users.save(user)).id);
  }

  @Get('user')
  @DtoResponse(OneUser)
  me(@Req() { user }) {
    return this.oneUser(user.id);
  }

  @Put('user')
  @DtoResponse(OneUser)
  async changeMe(
    @Req() { user },
    @DtoBody(UserInput, { mode: 'patch', from: 'user' }) changes: Partial<UserInput>,
  ) {
    await this.users.save({ ...changes, id: user.id });
    return this.oneUser(user.id);
  }

  @Get('profiles/:name')
  @DtoResponse(OneProfile, FOUND)
  async profile(@Param('name') username: string) {
    const where = { username };
    const profile = await fromTypeOrm(this.builder, ProfileView, this.users, { where }).first();
    return profile && { profile };
  }

  @Post('profiles/:name/follow')
  @DtoResponse(OneProfile, FOUND)
  async follow(@Req() { user }, @Param('name') username: string) {
    user.follows.push(...(await this.users.findBy({ username })));
    await this.users.save(user);
    return this.profile(username);
  }

  @Get('articles')
  @DtoResponse(Articles)
  async list(@PageQuery() page: PageRequest) {
    const source = fromTypeOrm(this.builder, ArticleRow, this.articles, {
      orderBy: { id: 'desc' },
    });
    const { items, total } = await source.page(page);
    return { articles: items, articlesCount: total };
  }

  @Post('articles')
  @DtoResponse(OneArticle)
  async write(
    @Req() { user },
    @DtoBody(ArticleInput, { mode: 'create', from: 'article' }) article: Article,
  ) {
    const more = {
      slug: slugOf(article.title),
      author: user,
      createdAt: WRITTEN,
      updatedAt: WRITTEN,
    };
    const { id } = await this.articles.save({ ...article, ...more });
    return this.oneArticle({ id });
  }

  @Put('articles/:slug')
  @DtoResponse(OneArticle, FOUND)
  async edit(
    @Req() { user },
    @Param('slug') slug: string,
    @DtoBody(ArticleInput, { mode: 'patch', from: 'article' }) changes: Partial<ArticleInput>,
  ) {
    const stored = await this.articles.findOneBy({ slug, author: { id: user.id } });
    if (!stored) return null;
    await this.articles.save({
      ...stored,
      ...changes,
      slug: slugOf(changes.title ?? stored.title),
    });
    return this.oneArticle({ id: stored.id });
  }

  @Post('articles/:slug/favorite')
  @DtoResponse(OneArticle, FOUND)
  async favorite(@Req() { user }, @Param('slug') slug: string) {
    user.favorites.push(...(await this.articles.findBy({ slug })));
    await this.users.save(user);
    return this.oneArticle({ slug });
  }
}

/** libsql has the interface of better-sqlite3, and needs no compiler to be installed. */
const database = {
  provide: DataSource,
  async useFactory() {
    const options = { driver: Database, entities: [User, Article], synchronize: true };
    const db = new DataSource({ type: 'better-sqlite3', database: ':memory:', ...options });
    return Object.assign(await db.initialize(), { onApplicationShutdown: () => db.destroy() });
  },
};

/** The application, for `startApp`. */
export const REALWORLD = {
  controllers: [Conduit],
  providers: [database],
  root: DtoKitModule.forRoot({
    views: [
      { provide: UserView, useClass: User },
      { provide: ProfileView, useClass: User },
      { provide: UserInput, useClass: User },
      { provide: ArticleView, useClass: Article },
      { provide: ArticleInput, useClass: Article },
      { provide: ArticleRow, useClass: Article },
      OneUser,
      OneProfile,
      OneArticle,
      Articles,
    ],
    response: { keysProcessing: KeysProcessing.NoKeys },
    context: (context) => context.switchToHttp().getRequest().user,
  }),
  configure(app) {
    app.useGlobalGuards({
      async canActivate(context) {
        const request = context.switchToHttp().getRequest();
        const id = Number(/^Token token-(\d+)$/.exec(request.headers.authorization)?.[1] ?? 0);
        const relations = { follows: true, favorites: true };
        request.user = await app
          .get(DataSource)
          .manager.findOne(User, { where: { id }, relations });
        return true;
      },
    });
  },
};
