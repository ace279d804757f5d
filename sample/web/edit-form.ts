import { DtoHttpError } from 'nestjs-dtokit/client';
import type { ShipCallForList, ShipCallInputNew } from './api.js';
import { byId } from './dom.js';
import { formatError } from './format.js';
import { api, list } from './timetable.js';

const dialog = byId<HTMLDialogElement>('editor');
const form = byId<HTMLFormElement>('form');
const input = (name: keyof ShipCallInputNew): HTMLInputElement => byId(name);

/** Opens the form. `onSaved` is called when the server has stored the call. */
export function editCall(call: ShipCallForList, onSaved: (saved: ShipCallForList) => void): void {
  byId('form-title').textContent = `${call.route.vessel.name} at ${call.port.name}`;
  input('voyage').value = call.voyage;
  // The number of a datetime-local input is a time in UTC, or NaN if the input is empty.
  input('arrival').valueAsNumber = call.arrival.getTime();
  input('departure').valueAsNumber = call.departure?.getTime() ?? NaN;
  input('additionalInfo').value = call.additionalInfo ?? '';
  showMessages();
  form.onsubmit = (event) => {
    event.preventDefault();
    save(call).then(onSaved, showMessages);
  };
  dialog.showModal();
}

async function save({ lineId, shipCallId }: ShipCallForList): Promise<ShipCallForList> {
  const body = {
    voyage: input('voyage').value,
    arrival: new Date(input('arrival').valueAsNumber),
    departure: input('departure').value ? new Date(input('departure').valueAsNumber) : null,
    additionalInfo: input('additionalInfo').value,
  };
  // With `into`, the response updates the call's row in the table.
  const saved = await api.shipCalls.update({ params: { lineId, shipCallId }, body, into: list });
  dialog.close();
  return saved;
}

/** Shows each issue of a 400 beside its field, and any other error above the buttons. */
function showMessages(error?: unknown): void {
  const issues = error instanceof DtoHttpError ? error.issues : [];
  for (const field of form.querySelectorAll('input')) {
    const messages = issues.filter(({ path }) => path === `/${field.id}`).map((it) => it.message);
    byId(`${field.id}-message`).textContent = messages.join(' ');
    field.ariaInvalid = String(messages.length > 0);
  }
  const firstInvalid = form.querySelector<HTMLElement>('[aria-invalid=true]');
  firstInvalid?.focus();
  byId('form-message').textContent = error && !firstInvalid ? formatError(error) : '';
}

byId('close').addEventListener('click', () => dialog.close());
