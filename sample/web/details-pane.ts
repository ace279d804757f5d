import { DtoHttpError } from 'nestjs-dtokit/client';
import type { ShipCallDetails, ShipCallForList } from './api.js';
import { byId, element } from './dom.js';
import { editCall } from './edit-form.js';
import { showError } from './error-banner.js';
import { formatNumber, formatTime } from './format.js';
import { api, list, rowOf } from './timetable.js';

let request: AbortController | undefined;

export async function showDetails(row: ShipCallForList): Promise<void> {
  request?.abort();
  const { signal } = (request = new AbortController());
  const params = { lineId: row.lineId, shipCallId: row.shipCallId };
  // Edit and Delete must not act on the call that was shown before.
  byId('call').inert = true;
  try {
    draw(await api.shipCalls.details({ params, signal }));
  } catch (error) {
    if (signal.aborted) return;
    hideDetails();
    showError(error, () => showDetails(row));
  }
}

export function hideDetails(): void {
  request?.abort();
  byId('call').hidden = true;
}

async function deleteCall(call: ShipCallForList): Promise<void> {
  try {
    await api.shipCalls.remove({ params: { lineId: call.lineId, shipCallId: call.shipCallId } });
  } catch (error) {
    // After a 404 the call is gone too.
    const isGone = error instanceof DtoHttpError && error.status === 404;
    if (!isGone) return showError(error, () => deleteCall(call));
  }
  list.remove(call);
  hideDetails();
  byId('grid').focus();
}

function draw(call: ShipCallDetails): void {
  const { prevCall, route } = call;
  const { vessel, line } = route;
  const facts = Object.entries({
    Arrival: formatTime(call.arrival),
    Departure: formatTime(call.departure),
    'Previous call': prevCall ? (rowOf(prevCall)?.port.name ?? 'Not in this list') : 'None',
    Info: call.additionalInfo ?? '',
    Line: line.name,
    'Call sign': vessel.callSign,
    'Home port': vessel.port.name,
    'Gross tonnage': formatNumber(vessel.brutto, 'GT'),
    'Net tonnage': formatNumber(vessel.netto, 'NT'),
    Length: formatNumber(vessel.length, 'm'),
    Width: formatNumber(vessel.width, 'm'),
    Height: formatNumber(vessel.height, 'm'),
  });
  byId('details-title').textContent = vessel.name;
  byId('details-note').textContent = `Voyage ${call.voyage} at ${call.port.name}`;
  byId('details').replaceChildren(
    ...facts.flatMap(([name, text]) => [element('dt', name), element('dd', text)]),
  );
  byId('edit').onclick = () => editCall(call, (saved) => draw({ ...call, ...saved, route }));
  byId('delete').onclick = () => {
    if (confirm(`Delete the call of ${vessel.name} at ${call.port.name}?`)) void deleteCall(call);
  };
  Object.assign(byId('call'), { hidden: false, inert: false });
}
