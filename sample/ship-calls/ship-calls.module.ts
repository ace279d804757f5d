import { Module } from '@nestjs/common';
import { DtoKitModule } from 'nestjs-dtokit';
import { DatabaseModule } from '../database/database.module.js';
import { timetableViews } from '../timetable/registrations.js';
import { ShipCallsController } from './ship-calls.controller.js';
import { ShipCallsService } from './ship-calls.service.js';

@Module({
  imports: [DatabaseModule, DtoKitModule.forFeature(timetableViews)],
  controllers: [ShipCallsController],
  providers: [ShipCallsService],
})
export class ShipCallsModule {}
