import type { ShipCallDetails, ShipCallForList } from './api.js';
import { byId, element } from './dom.js';
import { formatNumber, formatTime } from './format.js';
import type { TimetableApi } from './timetable-api.js';

export class DetailsPane {
  private request: AbortController | undefined;

  constructor(private readonly api: TimetableApi) {}

  /** Resolves when the call is shown, or when another one has been asked for. */
  async show(call: ShipCallForList): Promise<void> {
    this.request?.abort();
    const { signal } = (this.request = new AbortController());
    byId('details-title').textContent = call.route.vessel.name;
    byId('details-note').textContent = `Voyage ${call.voyage} at ${call.port.name}`;
    byId('details').replaceChildren();
    try {
      const facts = Object.entries(this.factsOf(await this.api.loadDetails(call, signal)));
      byId('details').replaceChildren(
        ...facts.flatMap(([name, text]) => [element('dt', name), element('dd', text)]),
      );
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  private factsOf({
    arrival,
    departure,
    additionalInfo,
    prevCall,
    route,
  }: ShipCallDetails): Record<string, string> {
    const { vessel, line } = route;
    const previous = prevCall && (this.api.rowOf(prevCall)?.port.name ?? 'Not in this list');
    return {
      Arrival: formatTime(arrival),
      Departure: formatTime(departure),
      'Previous call': previous ?? 'None',
      Info: additionalInfo ?? '',
      Line: line.name,
      'Call sign': vessel.callSign,
      'Home port': vessel.port.name,
      'Gross tonnage': formatNumber(vessel.brutto, 'GT'),
      'Net tonnage': formatNumber(vessel.netto, 'NT'),
      Length: formatNumber(vessel.length, 'm'),
      Width: formatNumber(vessel.width, 'm'),
      Height: formatNumber(vessel.height, 'm'),
    };
  }
}
