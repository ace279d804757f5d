import { Line, Port, Route, ShipCall, Vessel } from './domain.js';
import { ShipCallInput } from './ship-call-input.js';
import {
  LineName,
  PortName,
  RouteDetails,
  RouteForList,
  ShipCallDetails,
  ShipCallForList,
  ShipCallInfo,
  VesselDetails,
  VesselName,
} from './views.js';

/** Which entity stands behind each view. */
export const timetableViews = [
  { provide: LineName, useClass: Line },
  { provide: PortName, useClass: Port },
  { provide: VesselName, useClass: Vessel },
  { provide: VesselDetails, useClass: Vessel },
  { provide: RouteForList, useClass: Route },
  { provide: RouteDetails, useClass: Route },
  { provide: ShipCallForList, useClass: ShipCall },
  { provide: ShipCallDetails, useClass: ShipCall },
  { provide: ShipCallInfo, useClass: ShipCall },
  { provide: ShipCallInput, useClass: ShipCall },
] as const;
