import { Key } from 'nestjs-dtokit/core';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, VirtualColumn } from 'typeorm';
import type {
  LineName,
  PortName,
  RouteDetails,
  RouteForList,
  ShipCallDetails,
  ShipCallForList,
  VesselDetails,
} from './views.js';

// Ordinary TypeORM entities, one for each table whatever the number of views. Only @Key is added.

/** SQLite has no type for a time, so the tables hold ISO text. */
const transformer = {
  to: (time?: Date | null) => time && time.toISOString(),
  from: (text: string | null) => text && new Date(text),
};

@Entity('lines')
export class Line implements LineName {
  @Key(String) @PrimaryColumn({ name: 'line_id' }) lineId!: string;
  @Column() name!: string;
}

@Entity('ports')
export class Port implements PortName {
  @Key(String) @PrimaryColumn({ name: 'port_id' }) portId!: string;
  @Column() name!: string;
}

@Entity('vessels')
export class Vessel implements VesselDetails {
  @Key(Number) @PrimaryColumn({ name: 'vessel_id' }) vesselId!: number;
  @Column() name!: string;
  @Column({ name: 'call_sign' }) callSign!: string;
  @Column('real') brutto!: number;
  @Column('real') netto!: number;
  @Column('real') length!: number;
  @Column('real') width!: number;
  @Column('real') height!: number;
  @ManyToOne(() => Port) @JoinColumn({ name: 'port_id' }) port!: Port;
}

@Entity('routes')
export class Route implements RouteForList, RouteDetails {
  @Key(String) @PrimaryColumn({ name: 'line_id' }) lineId!: string;
  @Key(Number) @PrimaryColumn({ name: 'route_id' }) routeId!: number;
  @ManyToOne(() => Line) @JoinColumn({ name: 'line_id' }) line!: Line;
  @ManyToOne(() => Vessel) @JoinColumn({ name: 'vessel_id' }) vessel!: Vessel;
}

@Entity('ship_calls')
export class ShipCall implements ShipCallForList, ShipCallDetails {
  @Key(String) @PrimaryColumn({ name: 'line_id' }) lineId!: string;
  @Key(Number) @PrimaryColumn({ name: 'ship_call_id' }) shipCallId!: number;
  @Column() voyage!: string;
  @Column('text', { transformer }) arrival!: Date;
  @Column('text', { transformer, nullable: true }) departure!: Date | null;
  @Column({ name: 'additional_info' }) additionalInfo?: string;
  @Column('integer', { name: 'prev_call_id', nullable: true }) prevCallId!: number | null;
  @ManyToOne(() => Port) @JoinColumn({ name: 'port_id' }) port!: Port;

  @ManyToOne(() => Route)
  @JoinColumn([
    { name: 'line_id', referencedColumnName: 'lineId' },
    { name: 'route_id', referencedColumnName: 'routeId' },
  ])
  route!: Route;

  @ManyToOne(() => ShipCall)
  @JoinColumn([
    { name: 'line_id', referencedColumnName: 'lineId' },
    { name: 'prev_call_id', referencedColumnName: 'shipCallId' },
  ])
  prevCall!: ShipCall | null;

  /** What the filter searches. No view names it, so it is never sent. */
  @VirtualColumn({
    select: false,
    query: (call) => `
      SELECT ${call}.voyage || ' ' || p.name || ' ' || v.name || ' ' || l.name
      FROM ports p, routes r JOIN vessels v USING (vessel_id) JOIN lines l USING (line_id)
      WHERE p.port_id = ${call}.port_id AND r.line_id = ${call}.line_id AND r.route_id = ${call}.route_id`,
  })
  searchText?: string;
}
