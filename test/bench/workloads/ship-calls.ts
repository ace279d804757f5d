import { Type } from 'class-transformer';
import Database from 'libsql';
import { z } from 'zod';
import { DATABASE_FILE, seedIfEmpty } from '../../../sample/database/seed.js';
import { Line, Port, Route, ShipCall, Vessel } from '../../../sample/timetable/domain.js';
import { timetableViews } from '../../../sample/timetable/registrations.js';
import { ShipCallForList } from '../../../sample/timetable/views.js';
import { asFromDriver, integer, object, text, type Workload } from './workload.js';

class NamedDto {}
class RouteDto {
  @Type(() => NamedDto) line;
  @Type(() => NamedDto) vessel;
}
class ShipCallDto {
  @Type(() => Date) arrival;
  @Type(() => Date) departure;
  @Type(() => NamedDto) port;
  @Type(() => RouteDto) route;
}

// A column is named for its path in the view: route_vessel_name fills /route/vessel/name.
const FIRST_CALLS = `SELECT c.arrival, c.line_id, c.ship_call_id, c.departure, c.voyage,
    p.port_id AS port_port_id, p.name AS port_name,
    r.line_id AS route_line_id, r.route_id AS route_route_id,
    l.line_id AS route_line_line_id, l.name AS route_line_name,
    v.vessel_id AS route_vessel_vessel_id, v.name AS route_vessel_name
  FROM ship_calls c
    JOIN ports p ON p.port_id = c.port_id
    JOIN routes r ON r.line_id = c.line_id AND r.route_id = c.route_id
    JOIN lines l ON l.line_id = r.line_id
    JOIN vessels v ON v.vessel_id = r.vessel_id
  ORDER BY c.arrival, c.line_id, c.ship_call_id LIMIT ?`;

function rows(count) {
  const db = new Database(DATABASE_FILE);
  seedIfEmpty(db);
  const all = db.prepare(FIRST_CALLS).all(count);
  db.close();
  return asFromDriver(all);
}

function mapRows(rows) {
  const [ports, lines, vessels, routesByLine] = [new Map(), new Map(), new Map(), new Map()];
  function newRoute(row) {
    let line = lines.get(row.route_line_line_id);
    if (!line) {
      lines.set(row.route_line_line_id, (line = new Line()));
      line.lineId = row.route_line_line_id;
      line.name = row.route_line_name;
    }
    let vessel = vessels.get(row.route_vessel_vessel_id);
    if (!vessel) {
      vessels.set(row.route_vessel_vessel_id, (vessel = new Vessel()));
      vessel.vesselId = row.route_vessel_vessel_id;
      vessel.name = row.route_vessel_name;
    }
    return Object.assign(new Route(), {
      lineId: row.route_line_id,
      routeId: row.route_route_id,
      line,
      vessel,
    });
  }
  return rows.map((row) => {
    let port = ports.get(row.port_port_id);
    if (!port) {
      ports.set(row.port_port_id, (port = new Port()));
      port.portId = row.port_port_id;
      port.name = row.port_name;
    }
    let routes = routesByLine.get(row.route_line_id);
    if (!routes) routesByLine.set(row.route_line_id, (routes = new Map()));
    let route = routes.get(row.route_route_id);
    if (!route) routes.set(row.route_route_id, (route = newRoute(row)));
    const call = new ShipCall();
    call.lineId = row.line_id;
    call.shipCallId = row.ship_call_id;
    call.arrival = new Date(row.arrival);
    call.departure = row.departure === null ? null : new Date(row.departure);
    call.voyage = row.voyage;
    call.port = port;
    call.route = route;
    return call;
  });
}

const dateTime = { type: 'string', format: 'date-time' };

export const shipCalls: Workload = {
  name: 'Ship calls',
  view: ShipCallForList,
  views: timetableViews,
  rows,
  mapRows,
  toDto: ({ lineId, shipCallId, arrival, departure, voyage, port, route }) => ({
    lineId,
    shipCallId,
    arrival: arrival.toISOString(),
    departure: departure && departure.toISOString(),
    voyage,
    port: { portId: port.portId, name: port.name },
    route: {
      lineId: route.lineId,
      routeId: route.routeId,
      line: { lineId: route.line.lineId, name: route.line.name },
      vessel: { vesselId: route.vessel.vesselId, name: route.vessel.name },
    },
  }),
  dtoClass: ShipCallDto,
  zod: (date) =>
    z.object({
      lineId: z.string(),
      shipCallId: z.number(),
      arrival: date,
      departure: date.nullable(),
      voyage: z.string(),
      port: z.object({ portId: z.string(), name: z.string() }),
      route: z.object({
        lineId: z.string(),
        routeId: z.number(),
        line: z.object({ lineId: z.string(), name: z.string() }),
        vessel: z.object({ vesselId: z.number(), name: z.string() }),
      }),
    }),
  typeSource: `{
    lineId: string; shipCallId: number; arrival: Time; departure: Time | null; voyage: string;
    port: { portId: string; name: string };
    route: {
      lineId: string; routeId: number;
      line: { lineId: string; name: string }; vessel: { vesselId: number; name: string };
    };
  }`,
  jsonSchema: object({
    lineId: text,
    shipCallId: integer,
    arrival: dateTime,
    departure: { ...dateTime, nullable: true },
    voyage: text,
    port: object({ portId: text, name: text }),
    route: object({
      lineId: text,
      routeId: integer,
      line: object({ lineId: text, name: text }),
      vessel: object({ vesselId: integer, name: text }),
    }),
  }),
};
