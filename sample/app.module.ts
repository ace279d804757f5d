import { Module, ValidationPipe } from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { DtoKitModule } from 'nestjs-dtokit';
import { RedisRelay } from 'nestjs-dtokit/redis';
import { CatsController } from './cats/cats.controller.js';
import { ShipCallsModule } from './ship-calls/ship-calls.module.js';
import { StatsController } from './stats.controller.js';

/** The relay makes its own connections from this client's settings, so the client stays idle. */
async function relayFor(url: string | undefined): Promise<RedisRelay | undefined> {
  if (!url) return undefined;
  const { Redis } = await import('ioredis');
  return new RedisRelay(new Redis(url, { lazyConnect: true }));
}

@Module({
  imports: [
    DtoKitModule.forRootAsync({
      useFactory: async () => ({ partialLoad: { relay: await relayFor(process.env.REDIS_URL) } }),
    }),
    ShipCallsModule,
  ],
  controllers: [CatsController, StatsController],
  providers: [
    { provide: APP_PIPE, useValue: new ValidationPipe({ transform: true, whitelist: true }) },
  ],
})
export class AppModule {}
